//! Reserves the columns that `fill` and `also` name, so that keys can name them too.

use super::Builder;
use crate::analyze::rules::split_qualified;
use crate::error::Result;
use crate::mapping::Place;
use crate::relational::{Column, Role, SqlType};

impl Builder<'_> {
    /// They get their types once it is known what fills them.
    pub(super) fn reserve_fill_columns(&mut self) -> Result<()> {
        for (index, (_, edge)) in self.draft.items.clone().into_iter().enumerate() {
            let (asked, mapping) = (&edge.choices.asked, &self.draft.mapping);
            let row = match mapping.nodes[index].place {
                Place::Ignored => continue,
                Place::Class(shape, _) => Some(shape),
                _ => self.draft.nodes[index].row,
            };
            let own = row.map(|row| mapping.shape(row).table);
            let filled = asked.fill.iter().flatten().filter_map(|fill| fill.column.as_ref());
            for name in filled.chain(asked.also.iter().flatten()).map(|name| name.to_lowercase()) {
                let (qualifier, name) = split_qualified(&name);
                let Some(table) = qualifier.map_or(own, |class| self.table_called(class)) else { continue };
                if !self.declared_columns.contains_key(&(table, name.to_owned())) {
                    self.check_column_name(name).map_err(|error| edge.choices.locate("fill", error))?;
                    let origin = edge.choices.origin();
                    self.add_declared(table, Column { origin, ..Column::new(name, SqlType::Text, Role::Data) });
                }
            }
        }
        Ok(())
    }
}
