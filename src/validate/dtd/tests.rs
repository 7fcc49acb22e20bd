//! Documents against an applied DTD.

use super::*;
use crate::xml::dtd::{ExternalId, ExternalText};
use crate::xml::{self, Limits};

const DTD: &str = "<!ENTITY % more ''><!ENTITY firm 'North'><!NOTATION png SYSTEM 'png'>\n\
    <!ELEMENT r (((a, b) | (a, p))*, e? %more;)><!ELEMENT a (#PCDATA)><!ELEMENT b ANY>\n\
    <!ELEMENT p (#PCDATA | a)*><!ELEMENT e EMPTY>\n\
    <!ATTLIST a id ID #IMPLIED to IDREFS #IMPLIED image ENTITY #IMPLIED size (s | m) #IMPLIED>\n\
    <!ATTLIST e must CDATA #REQUIRED version CDATA #FIXED '1'>";

fn validate(document: &str, lax: bool) -> Result<Findings> {
    let mut loader = |_: &ExternalId| Err(Error::document("the DTD has no modules"));
    let dtd = Dtd::from_file(ExternalText::new("r.dtd", DTD)?, &mut loader, Limits::default())?;
    let mut reader = Reader::from_text(document, xml::Options { dtd: Some(Arc::new(dtd)), ..xml::Options::default() });
    let mut validator = DtdValidator::new(&Options { lax, roots: vec![Name::intern("", "r")] });
    loop {
        let token = reader.next()?;
        validator.accept(token, &reader)?;
        if token == Token::Eof {
            return Ok(validator.take_findings());
        }
    }
}

#[test]
fn valid_documents_pass() {
    for document in [
        "<r> <a to=' y  x '>&firm;</a><p>t<a id='x'/></p><a id='y'/><b><e must=''/>t</b><e must=''></e></r>",
        "<?xml version='1.0' standalone='yes'?><r> <e must=''/></r>",
        "<!DOCTYPE r SYSTEM 'far.dtd' [<!ENTITY logo SYSTEM 'l.png' NDATA png>]><r><a image='logo'/><b/></r>",
        "<!DOCTYPE r SYSTEM 'r.dtd' [<!ENTITY % more ', own'><!ELEMENT own EMPTY>]><r><own/></r>",
        "<!DOCTYPE r [<!ELEMENT e EMPTY><!ATTLIST r extra CDATA #IMPLIED>]><r extra=''/>",
    ] {
        validate(document, false).unwrap_or_else(|error| panic!("{document}: {error}"));
    }
}

#[test]
fn each_fault_is_named() {
    for (document, words) in [
        ("<a/>", "found the root <a>, but expected <r>"),
        ("<!DOCTYPE a><r/>", "the DOCTYPE names <a>"),
        ("<r><b/></r>", "found <b>, but expected <a>, <e> or </r>"),
        ("<r><a/></r>", "ends too soon: expected <b> or <p>"),
        ("<r><a/><b><pp/></b></r>", "<pp> is not declared"),
        ("<r>text</r>", "only elements"),
        ("<r><![CDATA[]]></r>", "not CDATA"),
        ("<r><e must=''><!----></e></r>", "must be empty"),
        ("<r><e/></r>", "required attribute \"must\""),
        ("<r><e must='' version='2'/></r>", "is fixed to \"1\""),
        ("<r><a size='l'/><b/></r>", "must be one of s, m"),
        ("<r><a sise='s'/><b/></r>", "did you mean size?"),
        ("<r xmlns:x='u'/>", "undeclared attribute \"xmlns:x\""),
        ("<r><a id='x'/><p><a id='x'/></p></r>", "used twice"),
        ("<r><a to='x'/><b/></r>", "matches no ID"),
        ("<r><a image='firm'/><b/></r>", "no unparsed entity"),
        ("<!DOCTYPE r [<!ELEMENT r ANY>]><r>anything</r>", "differently from the applied DTD"),
        ("<?xml version='1.0' standalone='yes'?><!DOCTYPE r SYSTEM 'r.dtd'><r><e must=''/></r>", "standalone"),
    ] {
        let error = validate(document, false).expect_err(document).to_string();
        assert!(error.contains(words), "{document}: {error}");
    }
}

#[test]
fn lax_validation_counts_faults_and_goes_on() {
    let findings = validate("<r><a size='l'/><b/><a size='x'/><b/><e/></r>", true).unwrap();
    let listed: Vec<_> = findings.iter().map(|found| (found.path.as_str(), found.count)).collect();
    assert_eq!(listed, [("/r/a/@size", 2), ("/r/e/@must", 1)]);
}
