//! Reads a DTD, or a document's DOCTYPE, as a schema.

mod components;
mod namespaces;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use flate2::read::MultiGzDecoder;
use rustc_hash::FxHashMap;

use super::files::{FileId, Files};
use super::resolve::Reference;
use crate::error::{Error, ErrorKind, Result};
use crate::schema::Schema;
use crate::xml::dtd::{Doctype, Dtd, ExternalId, ExternalText};
use crate::xml::{Limits, Options, Reader, Token, XSD_NAMESPACE};

/// If `path` is a document with a DOCTYPE, a text that holds just that: no document is kept as a schema.
pub(super) fn doctype_of(path: &Path, limits: &Limits) -> Option<String> {
    // A pipe could not be read again.
    if !path.is_file() || has_extension(path, &["xsd", "xdr", "dad", "dtd", "ent", "mod"]) {
        return None;
    }
    let open = || {
        let file = File::open(path).ok()?;
        let source: Box<dyn Read> =
            if has_extension(path, &["gz"]) { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        Some(Reader::new(source, Options { limits: *limits, ..Options::for_file(path.display().to_string()) }))
    };
    // Whoever reads the file next reports what is wrong with it.
    let doctype = open()?.into_doctype().ok()??;
    (!has_xsd_root(open()?)).then(|| doctype.to_prolog())
}

/// Some XSDs have a DOCTYPE too.
fn has_xsd_root(mut reader: Reader) -> bool {
    loop {
        match reader.next() {
            Ok(Token::Start) => return reader.namespace() == XSD_NAMESPACE,
            Ok(Token::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|found| extensions.iter().any(|extension| found.eq_ignore_ascii_case(extension)))
}

/// The schema, if the files are a DTD or a DOCTYPE.
pub(super) fn read(files: &mut Files) -> Result<Option<Schema>> {
    let entries = files.entries();
    let Some((entry, form)) = entries.iter().find_map(|&entry| Some((entry, form_of(files, entry)?))) else {
        return Ok(None);
    };
    if entries.len() > 1 {
        return Err(Error::mapping("a DTD cannot be combined with other schemas")
            .in_file(files.name(entry))
            .with_help("write one DTD that takes in the others through parameter entities"));
    }
    let blame_mapping = |error: Error| match error.kind() {
        ErrorKind::Document => error.with_kind(ErrorKind::Mapping),
        _ => error,
    };
    let dtd = parse(files, entry, form).map_err(blame_mapping)?;
    if let Some(violation) = dtd.violations.first() {
        return Err(blame_mapping(violation.clone()));
    }
    if dtd.elements.iter().all(|(_, element)| element.content.is_none()) {
        return Err(Error::mapping("the DTD declares no element").in_file(files.name(entry)));
    }
    components::build(Arc::new(dtd), &files.name(entry)).map(Some)
}

enum Form {
    File,
    Doctype(Doctype),
}

fn form_of(files: &Files, entry: FileId) -> Option<Form> {
    let (name, text) = (files.name(entry), files.text(entry));
    let markup = skip_comments(text);
    let declares =
        ["<!ELEMENT", "<!ATTLIST", "<!ENTITY", "<!NOTATION", "<![", "%"].iter().any(|start| markup.starts_with(start));
    if markup.starts_with("<!DOCTYPE") {
        // Some DTD files wrap their declarations in a DOCTYPE, as a document's prolog does.
        let options = Options { limits: Limits::NONE, ..Options::for_file(name) };
        let doctype = Reader::from_text(text, options).into_doctype().ok()??;
        let after = markup.replace("\r\n", "\n");
        skip_comments(after.strip_prefix(doctype.text())?).is_empty().then_some(Form::Doctype(doctype))
    } else {
        (declares || has_extension(Path::new(&name), &["dtd"])).then_some(Form::File)
    }
}

/// Passes leading whitespace, comments and instructions.
fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_ascii_start();
        let after = |(start, end)| Some(text.strip_prefix::<&str>(start)?.split_once::<&str>(end)?.1);
        match [("<!--", "-->"), ("<?", "?>")].into_iter().find_map(after) {
            Some(rest) => text = rest,
            None => return text,
        }
    }
}

fn parse(files: &mut Files, entry: FileId, form: Form) -> Result<Dtd> {
    let limits = files.limits();
    let own_text = ExternalText::lenient(&files.name(entry), files.text(entry))?;
    let mut by_name = FxHashMap::from_iter([(files.name(entry), entry)]);
    let mut loader = |id: &ExternalId| {
        let reference = Reference { location: Some(&id.system), public: id.public.as_deref(), namespace: None };
        let file = files.open(reference, by_name.get(&*id.base).copied().unwrap_or(entry))?;
        by_name.insert(files.name(file), file);
        ExternalText::lenient(&files.name(file), files.text(file))
    };
    match form {
        Form::Doctype(doctype) => Dtd::from_doctype(doctype, &mut loader, limits),
        Form::File => Dtd::from_file(own_text, &mut loader, limits),
    }
}
