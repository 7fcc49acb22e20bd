//! The list of stored documents: `xmlSysDocuments`.
//!
//! Invariant: a name is stored once. Of two loaders that claim it, the second waits for the first to end.

use diesel::dsl::sql;
use diesel::prelude::*;
use diesel::sql_types::Text;

use super::CHUNK;
use super::tables::documents;
use crate::db::{self, with_diesel};
use crate::error::Result;
use crate::mapping::Mapping;

/// A row of `xmlSysDocuments`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Document {
    pub id: i64,
    pub name: String,
    pub mapping: i64,
    /// SHA-256 of the input, in hexadecimal.
    pub hash: String,
    pub size: i64,
    /// In UTC, as `2030-01-31T12:00:00Z`. The database sets it.
    pub stored_at: String,
    /// The `Node::key` of the root element.
    pub root_key: u32,
    pub root_id: i64,
    pub row_count: i64,
    /// The document's habits and prolog.
    pub form: String,
}

#[derive(Insertable, AsChangeset)]
#[diesel(table_name = documents, primary_key(document_id), treat_none_as_default_value = false)]
struct DocumentRow<'a> {
    document_id: i64,
    document_name: &'a str,
    mapping_id: i64,
    hash: &'a str,
    size: i64,
    root_key: i64,
    root_id: i64,
    row_count: i64,
    form: &'a str,
}

impl<'a> DocumentRow<'a> {
    fn new(document: &'a Document, id: i64) -> DocumentRow<'a> {
        DocumentRow {
            document_id: id,
            document_name: &document.name,
            mapping_id: document.mapping,
            hash: &document.hash,
            size: document.size,
            root_key: document.root_key.into(),
            root_id: document.root_id,
            row_count: document.row_count,
            form: &document.form,
        }
    }
}

type Cells = (i64, String, i64, String, i64, String, i64, i64, i64, String);

fn read((id, name, mapping, hash, size, time, root_key, root_id, row_count, form): Cells) -> Document {
    // Both databases write the date, a space and the time; what follows is a fraction or UTC's offset.
    let stored_at = time.get(..19).map_or(time.clone(), |time| time.replace(' ', "T") + "Z");
    // No node has the key 0, so a damaged one is reported by whoever looks it up.
    let root_key = u32::try_from(root_key).unwrap_or(0);
    Document { id, name, mapping, hash, size, stored_at, root_key, root_id, row_count, form }
}

/// Runs a query on `xmlSysDocuments`.
macro_rules! select {
    ($db:expr, $query:expr) => {{
        use documents::{document_id, document_name, form, hash, mapping_id, root_id, root_key, row_count, size};
        let time = sql::<Text>("CAST(storedAt AS text)");
        let columns = (document_id, document_name, mapping_id, hash, size, time, root_key, root_id, row_count, form);
        with_diesel!($db, |c| $query.select(columns).load::<Cells>(c)).map(|rows| rows.into_iter().map(read))
    }};
}

/// Those of the names that are stored, in no order.
pub(crate) fn find_documents(db: &mut dyn db::Connection, names: &[&str]) -> Result<Vec<Document>> {
    let mut found = Vec::new();
    for names in names.chunks(CHUNK) {
        found.extend(select!(db, documents::table.filter(documents::document_name.eq_any(names)))?);
    }
    Ok(found)
}

/// By name or, failing that, by id.
pub(crate) fn find_document(db: &mut dyn db::Connection, name_or_id: &str) -> Result<Option<Document>> {
    if !super::exists(db)? {
        return Ok(None);
    }
    match (find_documents(db, &[name_or_id])?.pop(), name_or_id.parse::<i64>()) {
        (None, Ok(id @ 1..)) => Ok(page(db, id - 1, 1)?.pop().filter(|document| document.id == id)),
        (named, _) => Ok(named),
    }
}

/// Up to `limit` documents with ids above `after`, by id.
pub(crate) fn list_documents(db: &mut dyn db::Connection, after: i64, limit: usize) -> Result<Vec<Document>> {
    if super::exists(db)? { page(db, after, i64::try_from(limit).unwrap_or(i64::MAX)) } else { Ok(Vec::new()) }
}

fn page(db: &mut dyn db::Connection, after: i64, limit: i64) -> Result<Vec<Document>> {
    let later = documents::table.filter(documents::document_id.gt(after));
    Ok(select!(db, later.order(documents::document_id).limit(limit))?.collect())
}

/// Adds documents, and gives each its id, or `None` where its name is taken.
///
/// Ids rise in the order given. Loaders that claim once per transaction cannot deadlock.
pub(crate) fn claim_documents(db: &mut dyn db::Connection, claims: &[Document]) -> Result<Vec<Option<i64>>> {
    let ids = db.next_document_ids(claims.len())?;
    let mut rows: Vec<DocumentRow<'_>> =
        claims.iter().zip(&ids).map(|(claim, &id)| DocumentRow::new(claim, id)).collect();
    rows.sort_by_key(|row| row.document_name);
    let mut granted: Vec<i64> = Vec::with_capacity(rows.len());
    for rows in rows.chunks(CHUNK) {
        let insert = || diesel::insert_into(documents::table).values(rows).on_conflict_do_nothing();
        let asked: Vec<i64> = rows.iter().map(|row| row.document_id).collect();
        if with_diesel!(db, |c| insert().execute(c))? == rows.len() {
            granted.extend(asked);
        } else {
            let query = documents::table.select(documents::document_id).filter(documents::document_id.eq_any(asked));
            granted.extend(with_diesel!(db, |c| query.load::<i64>(c))?);
        }
    }
    granted.sort_unstable();
    Ok(ids.into_iter().map(|id| granted.binary_search(&id).ok().map(|_| id)).collect())
}

/// Rewrites a document's row, found by its id.
pub(crate) fn update_document(db: &mut dyn db::Connection, document: &Document) -> Result<()> {
    let changes = (DocumentRow::new(document, document.id), documents::stored_at.eq(sql::<Text>("CURRENT_TIMESTAMP")));
    with_diesel!(db, |c| diesel::update(documents::table.find(document.id)).set(changes).execute(c)).map(drop)
}

/// Rewrites the row of a document that a migration has stored again, which keeps its time.
pub(crate) fn relink_document(db: &mut dyn db::Connection, document: &Document) -> Result<()> {
    let changes = DocumentRow::new(document, document.id);
    with_diesel!(db, |c| diesel::update(documents::table.find(document.id)).set(changes).execute(c)).map(drop)
}

/// Deletes documents of one mapping with their rows, and returns the ids of those that were still there.
pub(crate) fn delete_documents(db: &mut dyn db::Connection, mapping: &Mapping, ids: &[i64]) -> Result<Vec<i64>> {
    let mut ids = ids.to_vec();
    // In one order, so that two deletions cannot deadlock. The second waits, and then finds nothing.
    ids.sort_unstable();
    db::write(db, |db| {
        let mut deleted = Vec::new();
        for id in ids {
            if with_diesel!(db, |c| diesel::delete(documents::table.find(id)).execute(c))? > 0 {
                deleted.push(id);
            }
        }
        if !deleted.is_empty() {
            db.delete_rows(&mapping.tables, &deleted)?;
        }
        Ok(deleted)
    })
}
