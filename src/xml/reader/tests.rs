//! What the reader gives for good input, and what it says about bad.

use std::fmt::Write;

use super::*;
use crate::xml::{Limit, escape_attribute, escape_text};

/// The tokens, written back as markup with expanded names, or the error.
pub(crate) fn outline(reader: &mut Reader) -> Result<String> {
    let mut out = String::new();
    let clark = |namespace: &str, local: &str| match namespace {
        "" => local.to_owned(),
        _ => format!("{{{namespace}}}{local}"),
    };
    loop {
        let _ = match reader.next()? {
            Token::Start => {
                let attributes = reader.attributes().map(|attribute| {
                    let sign = if attribute.specified { "=" } else { ":=" };
                    format!(" {}{sign}{}", clark(attribute.namespace, attribute.local), attribute.value)
                });
                write!(out, "<{}{}>", clark(reader.namespace(), reader.local()), attributes.collect::<String>())
            }
            Token::End => write!(out, "</>"),
            Token::Text => write!(out, "[{}]", reader.text()),
            Token::Comment => write!(out, "<!{}>", reader.text()),
            Token::Instruction => write!(out, "<?{}|{}>", reader.target(), reader.text()),
            Token::Doctype => write!(out, "DOCTYPE"),
            Token::Eof => return Ok(out),
        };
    }
}

fn read(bytes: impl AsRef<[u8]>) -> Result<String> {
    outline(&mut Reader::new(bytes.as_ref(), Options::default()))
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, words: &str) -> Error {
    let error = read(bytes).expect_err(words);
    assert!(error.to_string().contains(words), "expected \"{words}\" in: {error}");
    error
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

#[test]
fn tokens_come_in_document_order() {
    let document = "<?xml version='1.0'?>\n<!--a--><r x='1'><?p  d ?><e/> t</r >\n<?q?>";
    assert_eq!(read(document).unwrap(), "<!a><r x=1><?p|d ><e></>[ t]</><?q|>");
}

#[test]
fn a_run_of_text_is_one_token() {
    assert_eq!(read("<r>a&lt;&#x42;]<![CDATA[<&]]]>c<e><![CDATA[]]></e></r>").unwrap(), "<r>[a<B]<&]c]<e></></>");
}

#[test]
fn line_ends_and_attribute_values_are_normalised() {
    assert_eq!(read("<r a='1\r\n2\t3&#10;'>x\r\ny\rz&#13;</r>").unwrap(), "<r a=1 2 3\n>[x\ny\nz\r]</>");
}

#[test]
fn prefixes_resolve_in_their_scope() {
    let document = "<r xmlns='d' xmlns:p='a&amp;b'><p:e p:x='1' y='2' xmlns:p='c'/><p:e/><e xmlns=''/><e/></r>";
    assert_eq!(read(document).unwrap(), "<{d}r><{c}e {c}x=1 y=2></><{a&b}e></><e></><{d}e></></>");
}

#[test]
fn only_interned_names_are_known() {
    let known = Name::intern("urn:reader-test", "known");
    let mut reader = Reader::fragment("<known/><other/><known xmlns='urn:reader-other'/>");
    reader.bind("", "urn:reader-test");
    let mut names = Vec::new();
    while let token @ (Token::Start | Token::End) = reader.next().unwrap() {
        names.extend((token == Token::Start).then(|| reader.name()));
    }
    assert_eq!(names, [known, Name::UNKNOWN, Name::UNKNOWN]);
}

#[test]
fn a_fragment_may_hold_anything_balanced() {
    assert_eq!(outline(&mut Reader::fragment(" a<b/><!--c--><b/>d")).unwrap(), "[ a]<b></><!c><b></>[d]");
    assert_eq!(outline(&mut Reader::fragment("")).unwrap(), "");
    for unbalanced in ["<a>", "</a>", "</>", "a<", "<!DOCTYPE a>"] {
        assert!(outline(&mut Reader::fragment(unbalanced)).is_err(), "{unbalanced}");
    }
}

#[test]
fn what_is_not_well_formed_is_refused_with_its_cause() {
    for (document, words) in [
        ("", "the file is empty"),
        ("<!--c-->", "no root element"),
        ("<r><a>", "ends inside the element <a>"),
        ("<r><a b='1", "ends inside this tag"),
        ("<r/><r/>", "second root"),
        ("<r/>x", "follows the end of the root"),
        ("{\"a\": 1}", "JSON"),
        ("<r>AT&T</r>", "&amp;"),
        ("<r a='AT&T'/>", "&amp;"),
        ("<r>1 < 2</r>", "&lt;"),
        ("<r a='<'/>", "may not contain <"),
        ("<r>&nbsp;</r>", "&nbsp; is not declared"),
        ("<r>\u{1B}</r>", "control character U+001B"),
        ("<r>&#1;</r>", "control character U+0001"),
        ("<r>&#xD800;</r>", "not a reference to a character"),
        ("<r>\u{FFFF}</r>", "U+FFFF"),
        ("<r>]]></r>", "]]>"),
        ("<r><!-- a -- b --></r>", "two hyphens"),
        ("<r a='1'b='2'/>", "a space must come before"),
        ("<r a=1/>", "in quotes"),
        ("<r a='1' a='2'/>", "given twice"),
        ("<r xmlns:p='u' xmlns:q='u' p:a='1' q:a='2'/>", "two prefixes"),
        ("<p:r/>", "not bound"),
        ("<r xmlns:p=''/>", "cannot undeclare"),
        ("<a:b:c/>", "not a valid element name"),
        ("<r></s>", "expected </r>"),
        ("<r/><?xml version='1.0'?>", "only at the very start"),
        ("<?xml encoding='UTF-8'?><r/>", "version"),
        ("<r><!DOCTYPE r></r>", "only before its root"),
        ("<!doctype html><html></html>", "HTML page"),
        ("<html><body><hr>502 Bad Gateway</body></html>", "HTML page"),
    ] {
        refused(document, words);
    }
}

#[test]
fn an_error_has_line_column_and_path() {
    let document = format!("<r>\n{}<a><a/></a><a><b/>é&x</a></r>", "<a><b/></a>\r\n".repeat(20_000));
    let error = refused(document, "bare &");
    assert_eq!((error.line(), error.column(), error.path()), (Some(20_002), Some(20), Some("/r/a[20002]")));
}

#[test]
fn lines_are_counted_across_a_long_text() {
    let document = format!("<r>\n <a>{}</a></r>", "long\n".repeat(50_000));
    let mut reader = Reader::new(document.as_bytes(), Options::default());
    while reader.next().unwrap() != Token::End {}
    assert_eq!(reader.position(), Position { line: 50_002, column: 1 });
}

#[test]
fn a_block_may_end_anywhere() {
    let tail = "<é a='é&amp;\r\n'>\u{1F600}\r\n&#233;]]<![CDATA[x]]><!--c--><?p d?></é></r>";
    for cut in 0..=tail.len() {
        let padding = "x".repeat(input::BLOCK_SIZE - "<r>".len() - cut);
        let expected = format!("<r>[{padding}]<é a=é& >[\u{1F600}\né]]x]<!c><?p|d></></>");
        assert!(read(format!("<r>{padding}{tail}")).unwrap() == expected, "cut at {cut}");
    }
}

#[test]
fn endless_new_names_do_not_disturb_what_is_open() {
    let children: String = (0..120_000).map(|number| format!("<n{number}/>")).collect();
    let outline = read(format!("<p:r xmlns:p='u'><q xmlns:p='v'>{children}<p:e/></q><p:e/></p:r>")).unwrap();
    assert!(outline.ends_with("<n119999></><{v}e></></><{u}e></></>"));
}

#[test]
fn every_encoding_gives_the_same_text() {
    let declared = |label: &str, text: &[u8]| {
        [format!("<?xml version='1.0' encoding='{label}'?><r>").as_bytes(), text, b"</r>"].concat()
    };
    for (bytes, text) in [
        ("\u{FEFF}<r>é</r>".into(), "é"),
        (utf16("\u{FEFF}<r>é\u{1F600}</r>", u16::to_le_bytes), "é\u{1F600}"),
        (utf16("<?xml version='1.0' encoding='UTF-16'?><r>é</r>", u16::to_be_bytes), "é"),
        ("\u{FEFF}<r>é</r>".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(), "é"),
        (declared("Cp1252", b"\x80\xE9"), "€é"),
        (declared("ISO-8859-1", b"\x80\xE9"), "\u{80}é"),
        (declared("ISO8859_15", b"\xA4"), "€"),
        (declared("ISO-8859-9", b"\x80\xFD"), "\u{80}ı"),
        (declared("IBM850", b"\x82\xFF"), "é\u{A0}"),
        (declared("Shift_JIS", b"\x95\x5C"), "表"),
        (declared("UTF8", "é".as_bytes()), "é"),
    ] {
        assert_eq!(read(bytes).unwrap(), format!("<r>[{text}]</>"));
    }
    refused(declared("US-ASCII", b"\xE9"), "0xE9 is not valid in US-ASCII");
    refused(declared("Klingon", b""), "does not know");
    refused(b"<r/>\xC3", "0xC3");
    assert_eq!(refused(b"<r>\ncaf\xE9</r>", "UTF-8, which is assumed").column(), Some(4));
}

#[test]
fn a_sidecar_may_have_any_line_ends_and_a_mark() {
    let bytes = utf16("\u{FEFF}a = 'é'\rb = 1\r\n", u16::to_le_bytes);
    assert_eq!(crate::xml::decode_text(&bytes).unwrap(), "a = 'é'\nb = 1\n");
}

#[test]
fn harmless_faults_are_warnings_unless_judging_well_formedness() {
    for document in [
        "\n\n<?xml version='1.0'?><r/>",
        "<?xml version='1.0' encoding='utf-16'?><r/>",
        "\u{FEFF}<?xml version='1.0' encoding='ISO-8859-1'?><r/>",
    ] {
        let mut reader = Reader::new(document.as_bytes(), Options::default());
        assert_eq!(outline(&mut reader).unwrap(), "<r></>");
        assert_eq!(reader.take_warnings().len(), 1);
        let strict = Options { well_formed_only: true, ..Options::default() };
        assert!(outline(&mut Reader::new(document.as_bytes(), strict)).is_err());
    }
}

#[test]
fn the_internal_subset_gives_entities_and_defaults() {
    let doctype = "<!DOCTYPE r [<!-- ]> --><!ENTITY e 'a<b>&f;</b>c'><!ENTITY f '1&#38;#60;\n'>\
                   <!ATTLIST r t NMTOKENS #IMPLIED d CDATA '&f;' xmlns CDATA 'u'>]>";
    let document = format!("{doctype}<r t=' x  y '>&e;&e;</r>");
    assert_eq!(read(&document).unwrap(), "DOCTYPE<{u}r t=x y d:=1< >[a]<{u}b>[1<\n]</>[ca]<{u}b>[1<\n]</>[c]</>");
    let mut reader = Reader::from_text(&document, Options::default());
    assert_eq!((reader.next().unwrap(), reader.text()), (Token::Doctype, doctype));
}

#[test]
fn entities_must_be_whole_and_finite() {
    refused("<!DOCTYPE r [<!ENTITY e '<a>'>]><r>&e;</a></r>", "ends inside the element <a>");
    refused("<!DOCTYPE r [<!ENTITY e '</r>'>]><r>&e;", "did not start");
    refused("<!DOCTYPE r [<!ENTITY e '&f;'><!ENTITY f '&e;'>]><r a='&e;'/>", "refers to itself");
    refused("<!DOCTYPE r [<!ENTITY % p '&#37;p;'>%p;]><r/>", "refers to itself");
}

#[test]
fn an_entity_from_an_unread_subset_is_never_dropped() {
    let document = "<!DOCTYPE r SYSTEM 'r.dtd'><r>a&e;b</r>";
    refused(document, "\"r.dtd\" may declare it");
    let mut judge = Reader::from_text(document, Options { well_formed_only: true, ..Options::default() });
    assert_eq!(outline(&mut judge).unwrap(), "DOCTYPE<r>[ab]</>");
    assert_eq!(judge.take_warnings().len(), 1);
}

#[test]
fn external_entities_come_from_the_allowed_folder_alone() {
    let folder = tempfile::tempdir().unwrap();
    let allowed = folder.path().join("allowed");
    std::fs::create_dir(&allowed).unwrap();
    std::fs::write(allowed.join("in side.ent"), b"<?xml encoding='latin1'?>\xE9<a/>").unwrap();
    std::fs::write(allowed.join("r.dtd"), "<!ENTITY e 'lent'><!ATTLIST r a CDATA 'unwanted'>").unwrap();
    std::fs::write(folder.path().join("outside.ent"), "outside").unwrap();
    let read_with = |doctype: &str, entity_folder| {
        let options = Options { entity_folder, ..Options::for_file(allowed.join("r.xml").display().to_string()) };
        outline(&mut Reader::from_text(&format!("<!DOCTYPE r {doctype}><r>&e;</r>"), options))
    };
    let naming = |system: &str| format!("[<!ENTITY e SYSTEM '{system}'>]");
    assert_eq!(read_with(&naming("in%20side.ent"), Some(allowed.clone())).unwrap(), "DOCTYPE<r>[é]<a></></>");
    assert_eq!(read_with("SYSTEM 'r.dtd'", Some(allowed.clone())).unwrap(), "DOCTYPE<r>[lent]</>");
    assert!(read_with(&naming("in%20side.ent"), None).unwrap_err().to_string().contains("--entities"));
    let mut outside = vec!["../outside.ent".to_owned(), format!("file://{}/outside.ent", folder.path().display())];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(folder.path().join("outside.ent"), allowed.join("link.ent")).unwrap();
        outside.push("link.ent".into());
    }
    for system in outside {
        assert!(read_with(&naming(&system), Some(allowed.clone())).unwrap_err().message().contains("is refused"));
    }
}

#[test]
fn each_limit_names_the_flag_that_raises_it() {
    let doubling: String = (1..12).map(|level| format!("<!ENTITY e{level} '&e{0};&e{0};'>", level - 1)).collect();
    let expanding = format!("<!DOCTYPE r [<!ENTITY e0 'abc'>{doubling}]>");
    for (limit, value, document) in [
        (Limit::Depth, 2, "<a><a><a/></a></a>".to_owned()),
        (Limit::Attributes, 2, "<a a='' b='' c=''/>".to_owned()),
        (Limit::ValueSize, 20, format!("<a>{}</a>", "x".repeat(21))),
        (Limit::ValueSize, 20, format!("<a b='{}'/>", "x".repeat(21))),
        (Limit::ValueSize, 20, format!("<a><!--{}--></a>", "x".repeat(21))),
        (Limit::EntityExpansion, 100, format!("{expanding}<r/>")),
        (Limit::EntityExpansion, 1000, format!("{expanding}<r>&e11;</r>")),
        (Limit::EntityExpansion, 1000, format!("{expanding}<r a='&e11;'/>")),
        (Limit::SchemaSize, 100, format!("{expanding}<r/>")),
    ] {
        let mut options = Options::default();
        options.limits.set(&format!("{}={value}", limit.name())).unwrap();
        let error = outline(&mut Reader::new(document.as_bytes(), options)).unwrap_err();
        assert!(error.to_string().contains(&format!("--limit {}=", limit.name())), "{error}");
        read(document).unwrap();
    }
}

#[test]
fn deep_nesting_needs_no_stack() {
    read(format!("{}{}", "<a>".repeat(10_000), "</a>".repeat(10_000))).unwrap();
    assert!(refused("<a>".repeat(10_001), "depth limit").path().unwrap().len() < 100);
}

#[test]
fn escaped_text_reads_back_the_same() {
    let awkward = "a<b>&\"'\t\r\n]]>é";
    let mut document = String::from("<r a=\"");
    escape_attribute(&mut document, awkward);
    document.push_str("\">");
    escape_text(&mut document, awkward);
    assert_eq!(read(document + "</r>").unwrap(), format!("<r a={awkward}>[{awkward}]</>"));
}
