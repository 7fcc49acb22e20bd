//! What the object layout adds to tables and columns: domains, composite types and inheritance.
//!
//! Invariant: columns stay flat. A field of a composite is a column whose name is its dotted path,
//! so only the SQL that defines, writes or reads a table has to know about nesting. In a batch of
//! rows, a field of an array's items is a JSON array with one entry for each item.

use serde::{Deserialize, Serialize};

use super::{Check, Column, ColumnNo, Table, TableId};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ObjectTable {
    /// The table that it inherits from.
    pub base: Option<TableId>,
    /// Others inherit from it, so a plain `FROM` reads their rows too.
    pub has_heirs: bool,
    /// The composite type of a typed table.
    pub row_type: Option<String>,
}

/// The catalog saves this as JSON. Types are in their table's database schema.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct ObjectColumn {
    /// The composite types around it, the outermost first: one for each dot in its name.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub composites: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<Domain>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub array: Option<InArray>,
}

/// The array of composites in whose items a column is a field. The column's type is that of one value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct InArray {
    /// Which of the composites around it is the item. That step of its name ends with `[]`.
    pub depth: usize,
    /// The keys of the nodes whose occurrences are the items.
    pub elements: Vec<u32>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Domain {
    pub name: String,
    pub checks: Vec<Check>,
    /// The column is an array of this domain.
    pub of_items: bool,
}

/// A column as the database has it, or a field of a composite type.
#[derive(Debug)]
pub(crate) struct Attribute<'a> {
    pub name: &'a str,
    /// The flat columns that it stands for; just one unless it is a composite.
    pub columns: Vec<ColumnNo>,
    pub composite: Option<Composite<'a>>,
}

#[derive(Debug)]
pub(crate) struct Composite<'a> {
    pub name: &'a str,
    /// The attribute is an array of this type.
    pub is_array: bool,
    pub fields: Vec<Attribute<'a>>,
}

impl Composite<'_> {
    /// What follows the type's name where the attribute is declared.
    pub(crate) fn brackets(&self) -> &'static str {
        if self.is_array { "[]" } else { "" }
    }
}

impl Column {
    /// Whether it is a field of a composite column.
    pub(crate) fn is_nested(&self) -> bool {
        !self.object.composites.is_empty()
    }

    /// Whether it is a field of the items in an array of composites.
    pub(crate) fn is_in_array(&self) -> bool {
        self.object.array.is_some()
    }

    fn is_array_at(&self, depth: usize) -> bool {
        self.object.array.as_ref().is_some_and(|array| array.depth == depth)
    }

    pub(crate) fn is_array_of_domain(&self) -> bool {
        self.object.domain.as_ref().is_some_and(|domain| domain.of_items)
    }

    /// The database's column, and then the fields that lead to the value.
    pub(crate) fn path(&self) -> impl Iterator<Item = &str> {
        let steps = self.name.splitn(self.object.composites.len() + 1, '.').enumerate();
        steps.map(|(depth, step)| step.strip_suffix("[]").filter(|_| self.is_array_at(depth)).unwrap_or(step))
    }

    /// Its type by the name that the database shows.
    pub(crate) fn type_name(&self) -> String {
        match &self.object.domain {
            Some(domain) if domain.of_items => format!("{}[]", domain.name),
            Some(domain) => domain.name.clone(),
            None => self.sql_type.to_string(),
        }
    }
}

impl Table {
    /// Whether it needs a database with domains, composite types and inheritance.
    pub(crate) fn has_object_types(&self) -> bool {
        self.object != ObjectTable::default()
            || self.columns.iter().any(|column| column.object != ObjectColumn::default())
    }

    /// The domains and composite types that it uses, some of them more than once.
    pub(crate) fn type_names(&self) -> impl Iterator<Item = &String> {
        let objects = self.columns.iter().map(|column| &column.object);
        let used = objects.flat_map(|it| it.composites.iter().chain(it.domain.iter().map(|domain| &domain.name)));
        used.chain(&self.object.row_type)
    }

    /// Its columns as the database has them. A composite stands where its first field does.
    pub(crate) fn attributes(&self) -> Vec<Attribute<'_>> {
        self.attributes_at(&(0..self.columns.len()).collect::<Vec<_>>(), 0)
    }

    fn attributes_at(&self, columns: &[ColumnNo], depth: usize) -> Vec<Attribute<'_>> {
        let mut attributes: Vec<Attribute> = Vec::new();
        for &number in columns {
            let column = &self.columns[number];
            let name = column.path().nth(depth).unwrap_or_default();
            let (composite, is_array) = (column.object.composites.get(depth), column.is_array_at(depth));
            let composite = composite.map(|name| Composite { name, is_array, fields: Vec::new() });
            let known = composite.as_ref().and_then(|_| attributes.iter().rposition(|known| known.name == name));
            match known {
                Some(known) => attributes[known].columns.push(number),
                None => attributes.push(Attribute { name, columns: vec![number], composite }),
            }
        }
        for Attribute { columns, composite, .. } in &mut attributes {
            if let Some(composite) = composite {
                composite.fields = self.attributes_at(columns, depth + 1);
            }
        }
        attributes
    }
}

/// The tables that a table inherits from, the nearest first.
pub(crate) fn ancestors<'a>(tables: &'a [Table], table: &Table) -> impl Iterator<Item = TableId> + use<'a> {
    // The bound ends a cycle in a catalog that was edited by hand.
    std::iter::successors(table.object.base, |base| tables[base.index()].object.base).take(tables.len())
}
