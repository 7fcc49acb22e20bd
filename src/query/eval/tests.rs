//! The expected values are libxml2's, but for the notation of numbers.

use super::{Evaluator, Node, Object, Tree};
use crate::query::syntax::parse;
use crate::xml::Reader;

const DOCUMENT: &str = "<?go on?><r xmlns:p='urn:p' xml:lang='en-GB'><a n='1'>x<b>2</b><!--c--><b xml:id='i'>3.5</b></a>\
    <p:c xmlns='urn:d'><d xmlns=''/></p:c><a n='2'><b>é</b>y</a></r>";

fn answer(tree: &Tree, query: &str) -> String {
    let expr = parse(query).unwrap();
    match Evaluator::new(tree, None).evaluate(&expr, Node::ROOT) {
        Object::Nodes(nodes) => nodes.iter().map(|&node| tree.value(node)).collect::<Vec<_>>().join("|"),
        other => other.string(tree).into_owned(),
    }
}

fn check(cases: &[(&str, &str)]) {
    let tree = Tree::read(Reader::fragment(DOCUMENT)).unwrap();
    for (query, expected) in cases {
        assert_eq!(answer(&tree, query), *expected, "{query}");
    }
}

#[test]
fn axes_count_in_their_own_direction() {
    check(&[
        ("//b[1]", "2|é"),
        ("(//b)[last()]", "é"),
        ("/descendant::b[2]", "3.5"),
        ("//b[. = 'é']/preceding::b[1]", "3.5"),
        ("//b/preceding-sibling::node()[1]", "x|c"),
        ("//b/following-sibling::node()", "c|3.5|y"),
        ("//b/ancestor::*[1]/@n", "1|2"),
        ("//a[1]/following::text()", "é|y"),
        ("count(//d/preceding::node())", "8"),
        ("//@n/../b[last()] | //comment()", "c|3.5|é"),
        ("//d/namespace::*", "http://www.w3.org/XML/1998/namespace|urn:p"),
        ("/processing-instruction('go')", "on"),
        ("name(//c)", "p:c"),
        ("id('j i')", "3.5"),
        ("count(//b[lang('EN')])", "3"),
    ]);
}

#[test]
fn values_convert_as_the_standard_says() {
    check(&[
        ("//b > 3 and //b = 2 and //b != 2 and not(//b < //@n[. = 1])", "true"),
        ("//nothing = false()", "true"),
        ("sum(//a[1]/b)", "5.5"),
        ("sum(//b)", "NaN"),
        ("concat(1 div 0, -0, number('+1'), number(' -1.e1 '), 1e21)", "Infinity0NaN-101000000000000000000000"),
        ("concat(round(-2.5), 1 div round(-0.2), -5 mod 2, ceiling(1.2))", "-2-Infinity-12"),
        ("substring('12345', 1.5, 2.6)", "234"),
        ("substring('12345', -1 div 0, 1 div 0)", ""),
        ("translate(normalize-space(' a  bé '), 'éab', 'eA')", "A e"),
        ("concat(substring-before('a/b', '/'), substring-after('a/b', ''), string-length(//a[2]))", "aa/b2"),
    ]);
}

#[test]
fn an_element_prints_with_the_namespaces_in_scope() {
    let tree = Tree::read(Reader::fragment(DOCUMENT)).unwrap();
    let expr = parse("//c").unwrap();
    let found = Evaluator::new(&tree, None).evaluate(&expr, Node::ROOT).nodes();
    assert_eq!(tree.xml(found[0]), r#"<p:c xmlns:p="urn:p" xmlns="urn:d"><d xmlns=""/></p:c>"#);
}

#[test]
fn a_deep_document_needs_no_deep_stack() {
    const DEPTH: usize = 100_000;
    let xml = format!("{}x{}", "<a>".repeat(DEPTH), "</a>".repeat(DEPTH));
    let tree = Tree::read(Reader::fragment(&xml)).unwrap();
    assert_eq!(answer(&tree, "count(//a//a/ancestor::a)"), (DEPTH - 1).to_string());
    assert_eq!(tree.xml(Node::ROOT), xml);
}
