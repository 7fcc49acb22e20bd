//! Seeded mutation fuzzing of the XML and DTD parsers. `XMAP_FUZZ_ROUNDS` makes the run longer.

use std::sync::Arc;

use super::dtd::{Dtd, ExternalId, ExternalText};
use super::reader::tests::outline;
use super::{Limits, Options, Reader, Token, compare, decode_xml, escape_attribute, escape_text};

const DOCUMENTS: [&str; 3] = [
    "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone='no'?>\r\n<!--c--><?p d?><p:r xmlns:p='u' xmlns=\"d\" \
     p:a='1&amp;&#x32;' xml:lang=\"é\">t&lt;<![CDATA[<]]>\u{1F600}<e/>\n<e b = '2' ></e ></p:r>\n",
    "<!DOCTYPE r [<!ELEMENT r (#PCDATA|e)*><!ENTITY % p '<!ENTITY f \"é\">'>%p;<!ENTITY g '<e a=\"&f;\"/>&f;'>\
     <!ATTLIST e a NMTOKENS ' x  y' b (m|n) #FIXED 'm' xmlns:q CDATA 'u'><!NOTATION n PUBLIC 'p' 's'>\
     <!ENTITY u SYSTEM 'u' NDATA n><!--]>--><?p ]>?>]><r>&g;a&f;<e a='&f; '/></r>",
    "<?xml version='1.0' standalone='yes'?><!DOCTYPE r PUBLIC 'p' 'r.dtd' [<!ENTITY % on 'IGNORE'>]><r><a/>&t;</r>",
];

const DTD: &str = "<?xml encoding='UTF-8'?><!ENTITY % on 'INCLUDE'><!ENTITY % m SYSTEM 'm'><!ENTITY % c '(a|b)+'>\
    <![%on;[<!ELEMENT r (a?,%c;)*><![IGNORE[<![é]]>]]>]]>%m;<!ENTITY t '%c;&#65;&lt;'>\
    <!ATTLIST r i ID #IMPLIED n NOTATION (x|y) #REQUIRED d CDATA '&t;'>";

const PIECES: [&str; 30] = [
    "<",
    ">",
    "&",
    ";",
    "%",
    "'",
    "\"",
    "é",
    "]]>",
    "<![CDATA[",
    "<!--",
    "-->",
    "<?",
    "?>",
    "&#",
    "&f;",
    "%p;",
    "%c;",
    "</",
    "/>",
    " ",
    "\r",
    ":",
    "=",
    "(",
    ")",
    "[",
    "]",
    "xmlns",
    "\u{FEFF}",
];

fn mutate(seed: &str, random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = seed.as_bytes().to_vec();
    for _ in 0..random.usize(1..4) {
        let (at, from) = (random.usize(..=bytes.len()), random.usize(..=bytes.len()));
        let span = |start: usize, length: usize| start..bytes.len().min(start + length);
        let (removed, inserted) = match random.u8(..12) {
            0 => (at..bytes.len(), Vec::new()),
            1 => (span(at, 1), vec![random.u8(..)]),
            2..5 => (span(at, random.usize(1..8)), Vec::new()),
            5..8 => (at..at, bytes[span(from, random.usize(1..30))].to_vec()),
            _ => (span(at, random.usize(..2)), PIECES[random.usize(..PIECES.len())].into()),
        };
        bytes.splice(removed, inserted);
    }
    bytes
}

fn parse_dtd(text: &str) -> Option<Arc<Dtd>> {
    let mut loader = |_: &ExternalId| ExternalText::new("m", "<!ELEMENT a EMPTY>");
    Dtd::from_file(ExternalText::new("r.dtd", text).ok()?, &mut loader, Limits::default()).ok().map(Arc::new)
}

/// The document written again with no DOCTYPE, if it is well-formed.
fn rewritten(reader: &mut Reader) -> Option<String> {
    let mut out = String::new();
    loop {
        match reader.next().ok()? {
            Token::Start => {
                out += &format!("<{}", reader.qualified());
                let declarations = reader.declarations().map(|declared| {
                    (format!("xmlns:{}", declared.prefix).trim_end_matches(':').to_owned(), declared.namespace)
                });
                let attributes = reader.attributes().map(|attribute| (attribute.qualified.to_owned(), attribute.value));
                for (name, value) in declarations.chain(attributes) {
                    out += &format!(" {name}=\"");
                    escape_attribute(&mut out, value);
                    out.push('"');
                }
                out.push('>');
            }
            Token::End => out += &format!("</{}>", reader.qualified()),
            Token::Text => escape_text(&mut out, reader.text()),
            Token::Comment => out += &format!("<!--{}-->", reader.text()),
            Token::Instruction => out += &format!("<?{} {}?>", reader.target(), reader.text()),
            Token::Doctype => {}
            Token::Eof => return Some(out),
        }
    }
}

/// Returns whether the document was well-formed.
fn check(bytes: &[u8], options: &Options) -> bool {
    let shown = String::from_utf8_lossy(bytes);
    let open = || Reader::new(bytes, options.clone());
    if let Ok(text) = decode_xml(bytes)
        && !options.well_formed_only
    {
        let whole = outline(&mut Reader::from_text(&text, options.clone()));
        assert!(text.starts_with('\u{FEFF}') || whole.ok() == outline(&mut open()).ok(), "{shown}");
        let _ = outline(&mut Reader::fragment(&text));
    }
    let Some(copy) = rewritten(&mut open()) else { return false };
    let difference = compare(&mut open(), &mut Reader::from_text(&copy, Options::default()));
    assert!(matches!(difference, Ok(None)), "{shown}\n{difference:?}");
    true
}

#[test]
fn mutated_input_is_read_faithfully_or_refused() {
    let rounds = std::env::var("XMAP_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(20_080_226);
    let (intact, mut accepted) = (parse_dtd(DTD), 0);
    assert!(intact.is_some());
    for _ in 0..rounds {
        let dtd = match random.u8(..4) {
            0 => parse_dtd(&String::from_utf8_lossy(&mutate(DTD, &mut random))),
            1 => intact.clone(),
            _ => None,
        };
        let options = Options { dtd, well_formed_only: random.bool(), ..Options::default() };
        accepted += usize::from(check(&mutate(DOCUMENTS[random.usize(..DOCUMENTS.len())], &mut random), &options));
    }
    assert!(accepted > rounds / 50, "only {accepted} mutants were well-formed");
}
