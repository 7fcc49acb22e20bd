//! Makes a domain of each named simple type that a column holds.
//!
//! Invariant: a domain checks nothing that its columns' values are not known to pass.

use rustc_hash::FxHashMap;

use super::survey::Survey;
use super::take_type_name;
use crate::analyze::names::{Namer, Words};
use crate::analyze::values::{Stored, checks};
use crate::mapping::Mapping;
use crate::relational::{ColumnRef, Domain, SqlType};
use crate::schema::{Schema, TypeId};
use crate::xml::XSD_NAMESPACE;

pub(super) fn assign(mapping: &mut Mapping, survey: &Survey, (schema, words): (&Schema, Words), namer: &mut Namer) {
    let mut agreed: FxHashMap<ColumnRef, Option<TypeId>> = FxHashMap::default();
    for filler in &survey.values {
        let named = filler.type_id.and_then(|id| named_simple_type(schema, id));
        agreed.entry(filler.column).or_insert(named).take_if(|known| Some(*known) != named);
    }
    let mut names: FxHashMap<TypeId, String> = FxHashMap::default();
    for at in survey.values.iter().map(|filler| filler.column) {
        let Some(id) = agreed.remove(&at).flatten() else { continue };
        let column = &mut mapping.tables[at.table.index()].columns[at.column];
        let base = Stored::of_type(schema, id).sql_type;
        let checks = checks(schema, id, &base);
        let of_items = matches!(&column.sql_type, SqlType::Array(item) if **item == base);
        // A column has lost the checks that may not hold, as under lax validation.
        let fits = of_items || (column.sql_type == base && checks.iter().all(|check| column.checks.contains(check)));
        if fits && !column.declared && mapping.references.iter().all(|reference| reference.column != at) {
            let word = || words.of_type(schema[id].name.map_or("", |name| name.local())).text;
            let name = names.entry(id).or_insert_with(|| take_type_name(namer, &word())).clone();
            column.object.domain = Some(Domain { name, checks, of_items });
        }
    }
}

/// The nearest of a type and its ancestors that is simple and has a name, unless that one is built in.
fn named_simple_type(schema: &Schema, id: TypeId) -> Option<TypeId> {
    let mut lineage = std::iter::successors(Some(id), |&id| schema[id].base);
    let named = lineage.find(|&id| !schema[id].complex && schema[id].name.is_some())?;
    schema[named].name.is_some_and(|name| name.namespace() != XSD_NAMESPACE).then_some(named)
}
