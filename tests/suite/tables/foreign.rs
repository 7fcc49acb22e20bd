//! What other products' mappings need: no validation, overflow, link tables, SQL, and rows apart.

use super::*;

fn orders() -> String {
    let product = element("product", "", &attributes("id:int name"));
    element("sale", "", &content(&[&values("note"), &product], "id:int secret"))
}

const THROUGH: &str = "[map.product]\nclass = 'product'\nrelationship = { parent_key = ['product'], child_key = ['id'], \
    through = [{ table = 'sold', parent_key = ['id'], child_key = ['sale'] }] }\n";

fn without_validation_the_rest_is_dropped_or_overflows(scratch: &Scratch) {
    let rules = "validation = 'none'\n[map.sale]\nclass = 'elsewhere.sale'\nplain = true\noverflow = 'rest'\n[map.'@secret']\nignore = true\n";
    try_apply(scratch, &orders(), &format!("{rules}{THROUGH}")).exits(0).says(&["no schema elsewhere"]);
    scratch.ok(&["apply", "mapping.toml"]);
    let document = "<any><how><sale id='1' secret='s'><x a='1'>t</x><product id='5'/><product id='6' hue='red'/></sale></how><junk/>\
        <sale id='2'><product id='7'/></sale></any>";
    store(scratch, "1.xml", document).exits(0);
    assert_rows(
        scratch,
        "SELECT id, rest FROM sale ORDER BY 1",
        r#"1|<sale secret="s"><x a="1">t</x><product hue="red"/></sale>; 2|NULL"#,
    );
    assert_rows(scratch, "SELECT sale, product FROM sold ORDER BY 2", "1|5; 1|6; 2|7");
    assert_refused(scratch, "<any/>", &["no element of the mapping"]);
    assert_refused(scratch, "<sale id='x'/>", &["sale.id", "/sale/@id"]);
    assert_refused(scratch, "<sale><note>a</note><note>b</note></sale>", &["second value", "sale.note"]);
}

fn identities_are_kept_or_generated(scratch: &Scratch) {
    create(
        scratch,
        "CREATE TABLE sale (id NUMBERED, note text, secret text); CREATE TABLE product (id NUMBERED, name text);
        CREATE TABLE sold (sale integer NOT NULL REFERENCES sale, product integer NOT NULL REFERENCES product)",
    );
    let rules =
        format!("validation = 'none'\ntable_order = ['product', 'sale']\n[map.sale]\nexisting = true\n{THROUGH}");
    let document = "<sale id='11'><product id='22' name='a'/><product id='33' name='b'/></sale>";
    apply(scratch, &orders(), &format!("keep_identity = false\n{rules}"));
    store(scratch, "1.xml", document).exits(0);
    apply(scratch, &orders(), &format!("name = 'kept'\n{rules}"));
    scratch.ok(&["store", "--mapping", "kept", "--as", "again", "1.xml"]);
    assert_rows(
        scratch,
        "SELECT sale, product, name FROM sold JOIN product ON id = product ORDER BY 2",
        "1|1|a; 1|2|b; 11|22|a; 11|33|b",
    );
}

fn a_row_that_fails_its_condition_takes_its_children_along(scratch: &Scratch) {
    let rules = "validation = 'none'\n[map.sale]\nplain = true\nwhere = 'sale.id > 1'\n[map.'@name']\nwhere = \"$value <> 'no'\"\nsql = 'upper($value)'\n";
    apply(scratch, &orders(), &format!("{rules}{THROUGH}"));
    let sale =
        |id: u32| format!("<sale id='{id}'><product id='{id}1' name='yes'/><product id='{id}2' name='no'/></sale>");
    store(scratch, "1.xml", &format!("<all>{}{}</all>", sale(1), sale(2))).exits(0);
    assert_rows(scratch, "SELECT s.id, l.product, p.id, p.name FROM sale s, sold l, product p", "2|21|21|YES");
}

fn book() -> String {
    let text = format!(
        "<xs:element name='text' {MANY}><xs:complexType mixed='true'>{}</xs:complexType></xs:element>",
        content(&[&values("b")], "")
    );
    let chapter =
        element("chapter", MANY, &format!("{}<xs:attribute name='lang' default='en'/>", content(&[&text], "no:int")));
    element("book", "", &content(&[&chapter, &values("isbn price:decimal")], ""))
}

const BOOK: &str = "<book><chapter no='1'><text> a <b>bold</b>  z </text><text>second</text></chapter>\
    <chapter no='2' lang='de'><text>drei</text></chapter><isbn>ISBN-42</isbn><price>+01.50</price></book>";

fn rows_gather_values_from_around_them(scratch: &Scratch) {
    let rules = "[map.book]\nwrapper = true\n[[rows]]\ntable = 'part'\neach = 'text'\nfill = [
        { column = 'place', sql = '$position', type = 'integer' },
        { column = 'isbn', from = '/book/isbn', prefix = 'ISBN-' },
        { column = 'lang', from = '../@lang' },
        { column = 'chapter', from = '../@no', sql = '$node', type = 'integer' },
        { column = 'own', from = '.', content = 'text', normalize = 'collapse' },
        { column = 'short', from = '.', content = 'string', normalize = 'trim', truncate = true, type = 'varchar(4)' },
        { column = 'markup', from = '.', content = 'markup' },
        { column = 'price', from = '../../price', normalize = 'canonical', type = 'text' },
    ]";
    apply(scratch, &book(), rules);
    store(scratch, "1.xml", BOOK).exits(0);
    let expected =
        "1|42|en|a z|a bo| a <b>bold</b>  z |1.5x; 2|42|en|second|seco|second|1.5x; 3|42|de|drei|drei|drei|1.5x";
    assert_rows(scratch, "SELECT place, isbn, lang, own, short, markup, price || 'x' FROM part ORDER BY 1", expected);
    assert_rows(scratch, "SELECT count(*) FROM part GROUP BY chapter ORDER BY chapter", "2; 1");
}

fn side_tables_stand_beside_a_whole_document(scratch: &Scratch) {
    let rules = "[map.book]\ntype = 'xml'\n[[rows]]\ntable = 'side'\neach = '/book/chapter/@no'\nwhere = 'no > 1'\n\
        fill = [{ column = 'no', from = '.' }, { column = 'isbn', from = '../../isbn' }]";
    apply(scratch, &book(), rules);
    store(scratch, "1.xml", BOOK).exits(0);
    scratch.assert_round_trip("1.xml");
    assert_rows(scratch, "SELECT no, isbn FROM side JOIN book USING (_doc)", "2|ISBN-42");
    scratch.write("1.xml", BOOK.replace("42", "43"));
    scratch.ok(&["store", "--replace", "1.xml"]);
    assert_rows(scratch, "SELECT no, isbn FROM side", "2|ISBN-43");
}

on_both_databases!(
    without_validation_the_rest_is_dropped_or_overflows,
    identities_are_kept_or_generated,
    a_row_that_fails_its_condition_takes_its_children_along,
    rows_gather_values_from_around_them,
    side_tables_stand_beside_a_whole_document,
);
