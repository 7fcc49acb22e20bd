//! DTDs and DOCTYPEs as schemas.

use std::fs;

use super::*;
use crate::front::resolve::Resolver;
use crate::front::{load_schema, reload_schema};
use crate::schema::Sources;
use crate::xml::Name;

/// Loads the first of `files`, and then deletes them all.
fn load(files: &[(&str, &str)]) -> Result<(Schema, Sources)> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    let entry = [folder.path().join(files[0].0)];
    load_schema(&entry, &Resolver::new(&entry[0], &[])?, &Limits::default())
}

fn element_names(schema: &Schema) -> Vec<String> {
    schema.global_elements().map(|id| schema[id].name.to_string()).collect()
}

#[test]
fn a_modular_dtd_reloads_with_no_files() {
    let main = "<?xml version='1.0'?>\r\n<!ENTITY % full 'INCLUDE'><!ENTITY % parts SYSTEM 'http://e.org/parts.ent'>\
                %parts;<![%full;[<!ELEMENT r (%inline;)*>]]><![IGNORE[<!ELEMENT r EMPTY>]]>";
    let (schema, sources) = load(&[("r.dtd", main), ("parts.ent", "<!ENTITY % inline 'a'><!ELEMENT a ANY>")]).unwrap();
    assert_eq!(element_names(&schema), ["a", "r"]);
    assert_eq!(element_names(&reload_schema(&sources).unwrap()), ["a", "r"]);
}

#[test]
fn a_document_stands_for_its_doctype_and_is_not_kept() {
    let document = "<!-- note -->\n<!DOCTYPE r SYSTEM 'r.dtd' [<!ELEMENT a (#PCDATA)>]><r><a>private</a></r>";
    let (_, sources) = load(&[("r.xml", document), ("r.dtd", "<!ELEMENT r (a)>")]).unwrap();
    assert_eq!(sources.files[0].text, "\n<!DOCTYPE r SYSTEM 'r.dtd' [<!ELEMENT a (#PCDATA)>]>\n");
    assert_eq!(reload_schema(&sources).unwrap().doctype_root, Some(Name::intern("", "r")));
}

#[test]
fn an_xsd_with_a_doctype_is_still_an_xsd() {
    let xsd = format!("<!DOCTYPE schema SYSTEM 'x.dtd'><schema xmlns='{XSD_NAMESPACE}'><element name='e'/></schema>");
    assert_eq!(element_names(&load(&[("schema.xml", &xsd)]).unwrap().0), ["e"]);
}

#[test]
fn names_take_their_namespaces_from_the_defaults() {
    let dtd = "<!ELEMENT r (p, m:x, free:y, svg)><!ATTLIST r xmlns CDATA #FIXED 'urn:r' xmlns:m CDATA 'urn:m'>\
               <!ELEMENT p EMPTY><!ATTLIST p m:a CDATA #IMPLIED xml:lang CDATA #IMPLIED b CDATA #IMPLIED>\
               <!ELEMENT m:x EMPTY><!ELEMENT free:y EMPTY>\
               <!ELEMENT svg (g)><!ATTLIST svg xmlns CDATA 'urn:svg'><!ELEMENT g EMPTY>";
    let (schema, _) = load(&[("r.dtd", dtd)]).unwrap();
    assert_eq!(element_names(&schema), ["{urn:r}r", "{urn:r}p", "{urn:m}x", "free:y", "{urn:svg}svg", "{urn:svg}g"]);
    let attributes: Vec<String> = schema.attribute_ids().map(|id| schema[id].name.to_string()).collect();
    assert_eq!(attributes, ["{urn:m}a", "{http://www.w3.org/XML/1998/namespace}lang", "b"]);
}

#[test]
fn a_faulty_dtd_is_refused_with_its_line() {
    for (declarations, words) in [
        ("<!ELEMENT r ANY>", "declared twice"),
        ("<!ELEMENT a (b, c | d)>", "expected \",\" or \")\""),
        ("<!ELEMENT a (#PCDATA | b)>", "the * that mixed content ends with"),
        ("<!ELEMENT a (#PCDATA | b | b)*>", "twice"),
        ("<!ATTLIST r a ID #IMPLIED b ID #IMPLIED>", "only one attribute of type ID"),
        ("<!ATTLIST r a (x | y) 'z'>", "must be one of x, y"),
        ("<!ATTLIST r a NOTATION (n) #IMPLIED>", "\"n\" is not declared"),
        ("<!ENTITY % open '(a'><!ELEMENT a %open;)>", "same parameter entity"),
        ("%missing;", "%missing; is not declared"),
        ("<!ENTITY % far SYSTEM 'http://e.org/far.ent'>%far;", "download it to"),
        ("<![INCLUDE[", "]]>"),
    ] {
        let error = load(&[("r.dtd", &format!("<!ELEMENT r ANY>\n{declarations}"))]).unwrap_err();
        assert!(error.to_string().contains(words), "expected {words} in: {error}");
        assert_eq!((error.kind(), error.line()), (ErrorKind::Mapping, Some(2)), "{error}");
    }
}
