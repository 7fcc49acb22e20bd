//! What `apply` would do, as a value that `plan` prints.

use crate::db::ddl::Statement;
use crate::error::Error;
use crate::mapping::Mapping;

/// Items that a message lists before it counts the others.
const MOST_LISTED: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Create,
    Migrate,
    Nothing,
}

#[derive(Clone, Debug)]
pub(crate) struct Proposal {
    pub mapping: String,
    pub action: Action,
    /// What changes, and why.
    pub changes: Vec<(String, String)>,
    pub statements: Vec<Statement>,
    /// SQL written in the mapping, which every `store` will run: where it applies, and its text.
    pub carried_sql: Vec<(String, String)>,
    /// The number of documents whose rows stay where they are.
    pub kept: usize,
    /// The documents that are stored again, each with the reason.
    pub moved: Vec<(String, String)>,
    pub obstacles: Vec<Obstacle>,
}

/// A reason to refuse a migration.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    /// Something would be dropped, which the user can allow.
    Loss(String),
    /// A stored document does not fit the new version.
    Invalid(String),
    /// Something that is not xmap's stands in the way, or xmap cannot make this change.
    Blocked(String),
}

impl Obstacle {
    pub(crate) fn label(&self) -> &'static str {
        match self {
            Obstacle::Loss(_) => "lost",
            Obstacle::Invalid(_) => "invalid",
            Obstacle::Blocked(_) => "blocked",
        }
    }

    pub(crate) fn text(&self) -> &str {
        let (Obstacle::Loss(text) | Obstacle::Invalid(text) | Obstacle::Blocked(text)) = self;
        text
    }

    pub(crate) fn is_loss(&self) -> bool {
        matches!(self, Obstacle::Loss(_))
    }

    fn help(&self) -> &'static str {
        match self {
            Obstacle::Loss(_) => "--allow-loss drops what is lost",
            Obstacle::Invalid(_) => "correct or delete the invalid documents, or keep both versions with --name",
            Obstacle::Blocked(_) => "clear what blocks the change, or apply this version under another --name",
        }
    }
}

impl Proposal {
    pub(super) fn new(mapping: &Mapping, action: Action) -> Proposal {
        Proposal {
            mapping: mapping.name.clone(),
            action,
            changes: Vec::new(),
            statements: Vec::new(),
            carried_sql: carried_sql(mapping),
            kept: 0,
            moved: Vec::new(),
            obstacles: Vec::new(),
        }
    }

    /// Why `apply` stops, if it does.
    pub(crate) fn refusal(&self, allow_loss: bool) -> Option<Error> {
        let stopping: Vec<&Obstacle> = self.obstacles.iter().filter(|it| !(allow_loss && it.is_loss())).collect();
        if stopping.is_empty() {
            return None;
        }
        let mut message = format!("the mapping {} cannot be changed so, and was left as it is", self.mapping);
        let mut helps = Vec::new();
        for alike in ["invalid", "lost", "blocked"].map(|label| stopping.iter().filter(move |it| it.label() == label)) {
            let alike: Vec<_> = alike.collect();
            message.extend(alike.iter().take(MOST_LISTED).map(|it| format!("\n  {}: {}", it.label(), it.text())));
            if alike.len() > MOST_LISTED {
                message += &format!("\n  and {} more, which xmap plan lists", alike.len() - MOST_LISTED);
            }
            helps.extend(alike.first().map(|it| it.help()));
        }
        Some(Error::mapping(message).with_help(helps.join("; ")))
    }
}

fn carried_sql(mapping: &Mapping) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for set in &mapping.row_sets {
        let table = mapping.table(set.table);
        let conditions = set.condition.iter().chain(set.fills.iter().filter_map(|fill| fill.condition.as_ref()));
        found.extend(conditions.map(|sql| (format!("condition on {}", table.name), sql.clone())));
        for fill in &set.fills {
            let column = fill.column.map_or(String::new(), |column| format!(".{}", table.columns[column].name));
            found.extend(fill.sql.iter().map(|sql| (format!("value of {}{column}", table.name), sql.clone())));
        }
    }
    let publish = &mapping.settings.publish;
    found.extend(publish.select.iter().map(|sql| ("query to publish".to_owned(), sql.clone())));
    found.extend(publish.order.iter().map(|(table, terms)| (format!("order of {table}"), terms.join(", "))));
    found.dedup();
    found
}

/// `a, b, c and 4 more`
pub(super) fn listed(items: &[String]) -> String {
    match items.split_at_checked(MOST_LISTED) {
        Some((shown, others @ [_, ..])) => format!("{} and {} more", shown.join(", "), others.len()),
        _ => items.join(", "),
    }
}
