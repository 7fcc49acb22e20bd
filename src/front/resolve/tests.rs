//! Each way in which a reference finds its file.

use std::fs;

use tempfile::TempDir;

use super::*;

fn folder_with(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(folder_of(&path)).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn catalog(entries: &str) -> String {
    format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?>\n<!DOCTYPE catalog PUBLIC '-//OASIS//DTD XML Catalogs V1.1//EN' \
         'catalog.dtd'>\n<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>"
    )
}

/// The file for a reference in `main.xsd`, relative to the folder.
fn resolve(folder: &TempDir, reference: Reference) -> Result<String> {
    let home = folder.path().canonicalize().unwrap();
    let catalogs: Vec<PathBuf> = Some(home.join("catalog.xml")).into_iter().filter(|path| path.exists()).collect();
    let found = Resolver::new(&home.join("main.xsd"), &catalogs)?.resolve(reference, &home.join("main.xsd"))?;
    Ok(found.strip_prefix(home).unwrap().display().to_string().replace('\\', "/"))
}

fn at(location: &str) -> Reference<'_> {
    Reference { location: Some(location), ..Reference::default() }
}

#[test]
fn paths_and_urls_lead_to_files_beside_the_schema() {
    let folder = folder_with(&[("main.xsd", ""), ("a b.xsd", ""), ("sub/c.xsd", ""), ("c.xsd", "")]);
    for (location, file) in [
        ("./sub/../a%20b.xsd", "a b.xsd"),
        ("sub\\c.xsd", "sub/c.xsd"),
        ("https://example.org/v1/c.xsd?raw=1", "c.xsd"),
        ("https://example.org/sub/c.xsd", "sub/c.xsd"),
        ("C:\\schemas\\c.xsd", "c.xsd"),
    ] {
        assert_eq!(resolve(&folder, at(location)).unwrap(), file);
    }
}

#[test]
fn a_missing_url_says_what_to_download_and_where_to() {
    let folder = folder_with(&[("main.xsd", "")]);
    let error = resolve(&folder, at("http://example.org/x/dsig.xsd")).unwrap_err();
    assert!(error.message().contains("http://example.org/x/dsig.xsd"));
    assert!(error.help().unwrap().contains(&folder.path().join("dsig.xsd").display().to_string()));
    assert!(resolve(&folder, at("http://example.org/main.xsd")).is_err(), "a schema is no copy of its namesake");
}

#[test]
fn every_kind_of_catalog_entry_resolves() {
    let main = catalog(
        "<system systemId='urn:s' uri='lib/é.xsd'/><uri name='urn:namespace' uri='lib/a.xsd'/>\
         <rewriteURI uriStartString='http://e.org/' rewritePrefix='nowhere/'/>\
         <rewriteSystem systemIdStartString='http://e.org/v2/' rewritePrefix='lib/'/>\
         <group xml:base='lib/'><uriSuffix uriSuffix='/tail.xsd' uri='b.xsd'/>\
         <public publicId='-//A//B C//EN' uri='a.xsd'/></group>\
         <group prefer='system'><public publicId='shy' uri='lib/a.xsd'/></group>\
         <delegatePublic publicIdStartString='-//D' catalog='lib/more.xml'/>\
         <nextCatalog catalog='missing.xml'/><nextCatalog catalog='lib/more.xml'/>",
    );
    let more = catalog(
        "<uri name='urn:next' uri='b.xsd'/><public publicId='-//D//EN' uri='b.xsd'/>\
         <nextCatalog catalog='../catalog.xml'/>",
    );
    let main = format!("\u{FEFF}{main}");
    let files =
        [("lib/a.xsd", ""), ("lib/b.xsd", ""), ("lib/é.xsd", ""), ("lib/more.xml", &more), ("catalog.xml", &main)];
    let folder = folder_with(&files);
    let public = |id| Reference { public: Some(id), ..at("elsewhere.dtd") };
    for (reference, file) in [
        (at("urn:s"), Some("lib/é.xsd")),
        (Reference { namespace: Some("urn:namespace"), ..Reference::default() }, Some("lib/a.xsd")),
        (at("http://e.org/v2/b.xsd"), Some("lib/b.xsd")),
        (at("http://other.org/tail.xsd"), Some("lib/b.xsd")),
        (public("-//A//B C//EN"), Some("lib/a.xsd")),
        (at("urn:publicid:-:A:B+C:EN"), Some("lib/a.xsd")),
        (public("-//D//EN"), Some("lib/b.xsd")),
        (at("urn:next"), Some("lib/b.xsd")),
        (public("shy"), None),
        (at("urn:unlisted"), None),
    ] {
        assert_eq!(resolve(&folder, reference).ok().as_deref(), file, "{reference:?}");
    }
    assert!(resolve(&folder, at("http://e.org/x.xsd")).unwrap_err().message().contains("nowhere/x.xsd"));
}

#[test]
fn a_faulty_catalog_is_refused_with_its_line() {
    let error = resolve(&folder_with(&[("catalog.xml", &catalog("\n<uri name='a'/>"))]), at("a")).unwrap_err();
    assert_eq!((error.message(), error.line()), ("<uri> needs the attribute uri", Some(4)));
}
