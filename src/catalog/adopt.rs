//! Fits a mapping's plain tables to those that the database has, and changes nothing there.
//!
//! Afterwards such a table has the database's spelling of its names, and the database's types.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyze::can_hold;
use crate::db::{self, ColumnInfo, Dialect, TableInfo};
use crate::error::{Error, Result};
use crate::front::directives::unknown_word;
use crate::mapping::{
    Anchor, Content, Fill, Join, Mapping, NodeId, Place, Supply, Validation, ValueKind, ValueType, WhiteSpace,
    loose_name,
};
use crate::relational::{Column, ColumnRef, Origin, Role, SqlType, Table, TableId, TableKind};

#[derive(Clone, Copy)]
pub(crate) struct Adoption<'a> {
    /// The mapping's present version, whose plain tables xmap may have created itself.
    pub previous: Option<&'a Mapping>,
    /// The mapping's own, which is created if need be.
    pub db_schema: Option<&'a str>,
    /// False leaves it to the database to fill the columns that it numbers.
    pub keep_identity: bool,
}

/// Returns notices. `db` is `None` for a database that does not exist yet.
pub(crate) fn adopt(
    db: Option<&mut dyn db::Connection>,
    mapping: &mut Mapping,
    how: Adoption<'_>,
) -> Result<Vec<String>> {
    let is_plain = |id: &TableId| mapping.table(*id).is_plain() && mapping.table(*id).kind == TableKind::Class;
    let plain: Vec<TableId> = (0..mapping.tables.len() as u32).map(TableId).filter(is_plain).collect();
    let (mut notices, mut found) = (Vec::new(), FxHashMap::default());
    if mapping.settings.publish.select.is_some() {
        // They are the levels of one query's result.
        plain.iter().for_each(|id| mapping.tables[id.index()].existing = true);
        return Ok(notices);
    }
    let Some(db) = db else {
        for table in
            mapping.tables.iter_mut().filter(|table| table.is_plain() && table.db_schema.as_deref() != how.db_schema)
        {
            drop_schema(table, &mut notices);
        }
        if let Some(&id) = plain.iter().find(|&&id| mapping.table(id).existing) {
            return Err(no_table(&mapping.table(id).name, &[]));
        }
        return plain.iter().try_for_each(|&id| check_supplied(mapping, id, None)).map(|()| notices);
    };
    for &id in &plain {
        if let Some(info) = find(db, &mut mapping.tables[id.index()], how, &mut notices)? {
            bind(db.dialect(), mapping, id, &info)?;
            found.insert(id, info);
        }
    }
    for table in &mut mapping.tables {
        table.foreign_keys.retain(|key| !found.contains_key(&key.target));
    }
    follow_foreign_keys(db.dialect(), mapping, &found, &mut notices)?;
    for &id in &plain {
        if let Some(info) = found.get(&id).filter(|_| !how.keep_identity) {
            drop_identities(mapping, id, info);
        }
        check_supplied(mapping, id, found.get(&id))?;
    }
    if mapping.settings.names_as_written {
        spell_binary_in_base64(mapping);
    }
    check_sql(db, mapping)?;
    Ok(notices)
}

fn find(
    db: &mut dyn db::Connection,
    table: &mut Table,
    how: Adoption<'_>,
    notices: &mut Vec<String>,
) -> Result<Option<TableInfo>> {
    if let Some(name) = &table.db_schema
        && Some(name.as_str()) != how.db_schema
        && !(db.dialect().has_schemas() && db.has_schema(name)?)
    {
        drop_schema(table, notices);
    }
    let mut old = how.previous.into_iter().flat_map(|previous| &previous.tables);
    if !table.existing && old.any(|old| !old.existing && old.name == table.name) {
        return Ok(None);
    }
    let info = db.inspect(table.db_schema.as_deref(), &table.name)?;
    if info.is_some() || !table.existing {
        return Ok(info);
    }
    let relations = db.relations(table.db_schema.as_deref())?;
    let tables = relations.iter().filter(|it| it.kind == "table" && !it.name.to_lowercase().starts_with("xmlsys"));
    let names: Vec<&str> = tables.map(|relation| relation.name.as_str()).collect();
    match names.iter().find(|name| loose_name(name) == loose_name(&table.name)) {
        Some(name) => db.inspect(table.db_schema.as_deref(), name),
        None => Err(no_table(&table.name, &names)),
    }
}

fn drop_schema(table: &mut Table, notices: &mut Vec<String>) {
    let notice = |name| format!("this database has no schema {name}, so {name}.{0} stands for {0}", table.name);
    notices.extend(table.db_schema.take().map(notice));
}

fn no_table(name: &str, known: &[&str]) -> Error {
    let error = Error::mapping(format!("the mapping takes the table {name} to exist, and the database has none"));
    error.with_help(match crate::error::nearest(name, known.iter().copied()) {
        Some(near) => format!("did you mean {near}?"),
        None => "check --db (existing tables need a database, not --parquet), or give its element another class, \
             plain = true to create the table, or ignore = true"
            .into(),
    })
}

fn bind(dialect: &dyn Dialect, mapping: &mut Mapping, id: TableId, info: &TableInfo) -> Result<()> {
    let mut taken = FxHashSet::default();
    for no in 0..mapping.table(id).columns.len() {
        let at = ColumnRef { table: id, column: no };
        let fillers: Vec<NodeId> = (0..mapping.nodes.len() as u32)
            .map(NodeId)
            .filter(|&node| mapping.slot(node).is_some_and(|slot| slot.column == at))
            .collect();
        let real = counterpart(mapping, at, &fillers, info)?;
        if !taken.insert(&real.name) {
            let error = Error::mapping(format!("two columns of the mapping stand for {}.{}", info.name, real.name));
            return Err(error.with_help("give each value its column by name"));
        }
        check_type(mapping, at, &fillers, real, &info.name)?;
        let column = &mut mapping.tables[id.index()].columns[no];
        column.sql_type = real_type(dialect, real, &column.sql_type);
        (column.name, column.declared, column.indexed) = (real.name.clone(), true, false);
    }
    let table = &mut mapping.tables[id.index()];
    (table.name, table.existing, table.uniques, table.foreign_keys) = (info.name.clone(), true, Vec::new(), Vec::new());
    Ok(())
}

/// A column that the mapping does not name is found by its path's words, or else by its XML name alone.
fn counterpart<'i>(
    mapping: &Mapping,
    at: ColumnRef,
    fillers: &[NodeId],
    info: &'i TableInfo,
) -> Result<&'i ColumnInfo> {
    let column = mapping.column(at);
    let own_names = fillers.iter().map(|&node| mapping.node(node).name.local());
    let mut loose = [column.name.as_str()].into_iter().chain(own_names).filter(|_| column.origin == Origin::Default);
    let alike = |name| info.columns.iter().find(|real| loose_name(&real.name) == loose_name(name));
    let exact = info.columns.iter().find(|real| real.name.to_lowercase() == column.name);
    exact.or_else(|| loose.find_map(alike)).ok_or_else(|| {
        let known: Vec<&str> = info.columns.iter().map(|real| real.name.as_str()).collect();
        let path = fillers.first().map(|&node| format!(" for {}", path_of(mapping, node))).unwrap_or_default();
        let error =
            unknown_word(format!("the table {} has no column {}{path}", info.name, column.name), &column.name, &known);
        match error.help().filter(|_| column.origin == Origin::Default).map(str::to_owned) {
            Some(help) => error.with_help(format!("give it a column, or ignore = true; {help}")),
            None => error,
        }
    })
}

/// A DTD has no types, and only an encoding can carry whatever an existing binary column holds.
fn spell_binary_in_base64(mapping: &mut Mapping) {
    let Mapping { tables, nodes, shapes, row_sets, .. } = mapping;
    let respell = |at: ColumnRef, value_type: &mut ValueType| {
        let table = &tables[at.table.index()];
        if table.existing && table.columns[at.column].sql_type == SqlType::Binary {
            *value_type = ValueType { kind: ValueKind::Base64Binary, white_space: WhiteSpace::Collapse, list: false };
        }
    };
    for node in nodes {
        if let Place::Value(slot) = &mut node.place {
            respell(slot.column, &mut slot.value_type);
        }
    }
    for shape in shapes {
        if let Content::Value(slot) = &mut shape.content {
            respell(slot.column, &mut slot.value_type);
        }
    }
    for set in row_sets {
        for fill in &mut set.fills {
            if let (Some(column), Supply::Pick(pick)) = (fill.column, &mut fill.source) {
                respell(ColumnRef { table: set.table, column }, &mut pick.value_type);
            }
        }
    }
}

fn path_of(mapping: &Mapping, node: NodeId) -> String {
    super::paths(mapping).into_iter().find(|path| path.node == node).map(|path| path.path).unwrap_or_default()
}

fn fills(mapping: &Mapping, at: ColumnRef) -> impl Iterator<Item = &Fill> {
    let sets = mapping.row_sets.iter().filter(move |set| set.table == at.table);
    sets.flat_map(|set| &set.fills).filter(move |fill| fill.column == Some(at.column))
}

fn check_type(mapping: &Mapping, at: ColumnRef, fillers: &[NodeId], real: &ColumnInfo, table: &str) -> Result<()> {
    let is_replaced = fills(mapping, at).any(|fill| fill.sql.is_some() || fill.source == Supply::Database);
    let slots = fillers.iter().filter_map(|&node| Some((mapping.slot(node)?.value_type, Err(node))));
    let picks = fills(mapping, at).filter_map(|fill| match &fill.source {
        Supply::Pick(pick) => Some((pick.value_type, Ok(&pick.route))),
        _ => None,
    });
    let is_array = matches!(real.sql_type, SqlType::Array(_));
    let is_text = matches!(real.sql_type, SqlType::Text | SqlType::Varchar(_) | SqlType::Char(_) | SqlType::Other(_));
    for (value_type, source) in slots.chain(picks).filter(|_| !is_replaced) {
        if !can_hold(&real.sql_type, value_type.kind) || (value_type.list != is_array && !is_text) {
            let source = source.map_or_else(|node| path_of(mapping, node), ToString::to_string);
            let message = format!(
                "the column {table}.{} is {}, which cannot hold the values of {source}",
                real.name, real.sql_type
            );
            return Err(
                Error::mapping(message).with_help("name another column, or convert the value with sql = \"...\"")
            );
        }
    }
    Ok(())
}

/// Lets the tables' own foreign keys say which side of a link holds the key, and what a missing link is.
fn follow_foreign_keys(
    dialect: &dyn Dialect,
    mapping: &mut Mapping,
    found: &FxHashMap<TableId, TableInfo>,
    notices: &mut Vec<String>,
) -> Result<()> {
    for index in 0..mapping.row_sets.len() {
        let Anchor::Node(node) = mapping.row_sets[index].anchor else { continue };
        let mut joins = std::mem::take(&mut mapping.row_sets[index].joins);
        let is_single = !mapping.node(node).repeated || joins.len() > 1;
        for join in &mut joins {
            let Some((upper, lower)) = found.get(&join.upper).zip(found.get(&join.lower)) else { continue };
            let mut candidates = candidates(upper, lower, is_single);
            // Without validation any element may repeat, so that says nothing about the keys.
            if candidates.is_empty() && mapping.settings.validation == Validation::None {
                candidates = self::candidates(upper, lower, true);
            }
            if join.keys.is_empty() {
                match candidates.len() {
                    0 => notices.push(format!(
                        "no foreign key joins {} and {}, so their rows are not linked",
                        upper.name, lower.name
                    )),
                    1 => infer(dialect, mapping, join, candidates.remove(0), [upper, lower]),
                    _ => {
                        let message = format!("several foreign keys join {} and {}", upper.name, lower.name);
                        let help =
                            format!("give {} a relationship with parent_key and child_key", path_of(mapping, node));
                        return Err(Error::mapping(message).with_help(help));
                    }
                }
                continue;
            }
            let name = |table, column| mapping.column(ColumnRef { table, column }).name.to_lowercase();
            let is_it = |(pairs, _): &&Candidate| {
                join.keys
                    .iter()
                    .all(|&(above, below)| pairs.contains(&(name(join.upper, above), name(join.lower, below))))
            };
            join.inverse = candidates.iter().find(is_it).map_or(join.inverse, |&(_, inverse)| inverse);
        }
        joins.retain(|join| !join.keys.is_empty());
        if let (Place::Class(_, link), [only]) = (&mut mapping.nodes[node.index()].place, &joins[..]) {
            link.keys.clone_from(&only.keys);
        }
        mapping.row_sets[index].joins = joins;
    }
    Ok(())
}

/// Pairs of an upper and a lower column, in lower case, and whether the upper table holds the foreign key.
type Candidate = (Vec<(String, String)>, bool);

fn candidates(upper: &TableInfo, lower: &TableInfo, may_be_inverse: bool) -> Vec<Candidate> {
    let keys = |holder: &TableInfo, target: &TableInfo, inverse: bool| -> Vec<Candidate> {
        let pair = |(held, named): (&String, &String)| match inverse {
            true => (held.to_lowercase(), named.to_lowercase()),
            false => (named.to_lowercase(), held.to_lowercase()),
        };
        let keys = holder.foreign_keys.iter().filter(|key| key.target.eq_ignore_ascii_case(&target.name));
        keys.map(|key| (key.columns.iter().zip(&key.target_columns).map(pair).collect(), inverse)).collect()
    };
    let mut all = keys(lower, upper, false);
    if may_be_inverse && upper.name != lower.name {
        all.extend(keys(upper, lower, true));
    }
    all
}

fn infer(
    dialect: &dyn Dialect,
    mapping: &mut Mapping,
    join: &mut Join,
    (pairs, inverse): Candidate,
    infos: [&TableInfo; 2],
) {
    let mut column = |table: TableId, info: &TableInfo, name: &str| {
        let columns = &mut mapping.tables[table.index()].columns;
        columns.iter().position(|column| column.name.to_lowercase() == name).or_else(|| {
            let real = info.columns.iter().find(|real| real.name.to_lowercase() == name)?;
            let column = Column::new(&real.name, real_type(dialect, real, &SqlType::BigInt), Role::Data);
            columns.push(Column { declared: true, ..column });
            Some(columns.len() - 1)
        })
    };
    let pair = |(above, below): &(String, String)| {
        Some((column(join.upper, infos[0], above)?, column(join.lower, infos[1], below)?))
    };
    join.keys = pairs.iter().filter_map(pair).collect();
    join.inverse = inverse;
}

fn drop_identities(mapping: &mut Mapping, id: TableId, info: &TableInfo) {
    let joins = || mapping.row_sets.iter().flat_map(|set| &set.joins);
    let is_copy = |column| joins().flat_map(Join::flows).any(|(_, to)| to == ColumnRef { table: id, column });
    let is_numbered = |name: &str| info.columns.iter().any(|real| real.name == name && real.is_numbered);
    let columns = mapping.table(id).columns.iter().enumerate();
    let numbered: Vec<_> =
        columns.filter(|&(no, column)| is_numbered(&column.name) && !is_copy(no)).map(|(no, _)| no).collect();
    for set in mapping.row_sets.iter_mut().filter(|set| set.table == id) {
        set.fills.retain(|fill| fill.column.is_none_or(|column| !numbered.contains(&column)));
        set.fills.extend(numbered.iter().map(|&column| Fill::new(column, Supply::Database)));
    }
}

/// Sees that every row gets a value where its table needs one, and that every key has a source.
fn check_supplied(mapping: &Mapping, id: TableId, info: Option<&TableInfo>) -> Result<()> {
    let table = mapping.table(id);
    let supplied = mapping.supplied_columns(id);
    let is_supplied = |name: &str| supplied.iter().any(|&no| table.columns[no].name == name);
    let reals = || info.into_iter().flat_map(|info| &info.columns);
    if let Some(real) = reals().find(|real| real.not_null && !real.has_default && !is_supplied(&real.name)) {
        return Err(Error::mapping(format!(
            "the column {}.{} is required, and nothing fills it",
            table.name, real.name
        ))
        .with_help("map a value to it, name it in a relationship's key, or add fill = [{ column, constant }]"));
    }
    if let Some(real) = reals().find(|real| real.is_computed() && is_supplied(&real.name)) {
        return Err(Error::mapping(format!(
            "the database computes {}.{}, so it takes no value",
            table.name, real.name
        ))
        .with_help("give that value generate = true"));
    }
    let joins = mapping.row_sets.iter().flat_map(|set| &set.joins);
    for (from, _) in joins.flat_map(Join::flows).filter(|(from, _)| from.table == id) {
        let name = &mapping.column(from).name;
        if !is_supplied(name) && !reals().any(|real| real.name == *name && real.default.is_some()) {
            return Err(Error::mapping(format!(
                "the key {}.{name} has no value: nothing fills it, and it has no default",
                table.name
            ))
            .with_help("map a value to it, or say with inverse which side of the relationship has the key"));
        }
    }
    Ok(())
}

/// Has the database read the mapping's SQL, with no row to run it on.
fn check_sql(db: &mut dyn db::Connection, mapping: &Mapping) -> Result<()> {
    let dialect = db.dialect();
    for set in &mapping.row_sets {
        let table = mapping.table(set.table);
        let null = |sql_type: &SqlType| format!("CAST(NULL AS {})", dialect.column_type(sql_type));
        let columns =
            table.columns.iter().map(|column| format!("{} AS {}", null(&column.sql_type), dialect.quote(&column.name)));
        let row = format!("(SELECT {}) AS {}", columns.collect::<Vec<_>>().join(", "), dialect.quote(&table.name));
        let of_fills = set.fills.iter().flat_map(|fill| fill.sql.iter().chain(&fill.condition));
        for sql in of_fills.chain(&set.condition) {
            let bound = crate::mapping::bind_variables(sql, |name| {
                null(if name == "value" { &SqlType::Text } else { &SqlType::BigInt })
            });
            db::read(db, |db| db.select(&format!("SELECT ({bound}) IS NULL FROM {row} WHERE 1 = 0"), &[])).map_err(
                |error| {
                    Error::mapping(format!("the SQL {sql} for {} does not work: {}", table.name, error.message()))
                        .with_help(
                            "it can use the table's mapped columns, and $value, $node, $document, $id and $position",
                        )
                },
            )?;
        }
    }
    Ok(())
}

fn real_type(dialect: &dyn Dialect, real: &ColumnInfo, untyped: &SqlType) -> SqlType {
    let is_wide = dialect.column_type(&real.sql_type) == dialect.column_type(&SqlType::BigInt);
    match &real.sql_type {
        SqlType::Other(name) if name.is_empty() => untyped.clone(),
        // Where all integers are one type, they all have 64 bits.
        SqlType::SmallInt | SqlType::Integer if is_wide => SqlType::BigInt,
        other => other.clone(),
    }
}
