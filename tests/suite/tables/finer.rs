//! Copies, constants, spread elements and values apart.

use super::*;
use crate::harness::assert_same_xml;

fn schema(annotate: &dyn Fn(&str) -> String) -> String {
    let declare =
        |kind: &str, name: &str, more: &str| format!("<xs:{kind} name='{name}' {more}>{}</xs:{kind}>", annotate(name));
    let line = format!(
        "<xs:element name='line' {MANY}>{}<xs:complexType>{}</xs:complexType></xs:element>",
        annotate("line"),
        attributes("sku")
    );
    let children = [
        declare("element", "phone", "type='xs:string' minOccurs='0' maxOccurs='3'"),
        line,
        declare("element", "day", "type='xs:date'"),
        declare("element", "remark", "type='xs:string' minOccurs='0'"),
    ];
    let own = [declare("attribute", "no", "type='xs:int'"), declare("attribute", "code", "type='xs:string'")];
    element("sale", "", &format!("<xs:sequence>{}</xs:sequence>{}", children.concat(), own.concat()))
}

const SALE: &str = "<sale no='007' code='c'><phone>1</phone><phone>2</phone><line sku='a'/><line sku='b'/>\
    <day>2026-03-02</day><remark>r</remark></sale>";

const SIDECAR: &str = "
    [map.'@no']\nalso = ['number', 'line.sale_no', 'audit.no']
    [map.phone]\nspread = ['home', 'work', 'mobile']
    [map.line]\nfill = [{ column = 'day', from = '../day' }, { column = 'source', constant = 'web' }]
    [map.remark]\ntable = 'remark'
    [map.'@code']\ntable = 'code'";

fn check(scratch: &Scratch) {
    store(scratch, "1.xml", SALE).exits(0);
    store(scratch, "2.xml", "<sale><day>2026-01-01</day></sale>").exits(0);
    assert_rows(
        scratch,
        "SELECT no, number, home, work, mobile FROM sale ORDER BY _id",
        "7|7|1|2|NULL; NULL|NULL|NULL|NULL|NULL",
    );
    assert_rows(
        scratch,
        "SELECT sku, sale_no, day, source FROM line ORDER BY 1",
        "a|7|2026-03-02|web; b|7|2026-03-02|web",
    );
    assert_rows(scratch, "SELECT no, remark, code FROM sale JOIN remark USING (_id) JOIN code USING (_id)", "7|r|c");
    assert_eq!([scratch.db.count("remark"), scratch.db.count("audit WHERE no = 7")], [1, 1]);
    scratch.assert_round_trip("1.xml");
    scratch.assert_round_trip("2.xml");
    assert_query(scratch, "/sale/phone", "1; 2");
    assert_query(scratch, "/sale[phone = 2]/phone[last()]", "2");
    assert_query(scratch, "/sale/phone[2] | //@code | //remark", "c; 2; r");
    assert_query(scratch, "/sale[not(remark)]/day", "2026-01-01");

    scratch.db.run("UPDATE sale SET mobile = '3'; UPDATE code SET code = 'd'");
    let edited = SALE.replace("'c'", "'d'").replace("2</phone>", "2</phone><phone>3</phone>");
    assert_same_xml(edited, scratch.ok(&["export", "1.xml"]).bytes);
    scratch.ok(&["delete", "1.xml", "2.xml"]);
    assert_eq!(["remark", "code", "audit"].map(|table| scratch.db.count(table)), [0; 3]);
}

fn a_sidecar_gives_finer_control(scratch: &Scratch) {
    apply(scratch, &schema(&|_| String::new()), SIDECAR);
    check(scratch);
}

fn appinfo_gives_the_same(scratch: &Scratch) {
    let annotate = |name: &str| {
        let said = match name {
            "no" => "<Column also='number line.sale_no audit.no'/>",
            "phone" => "<Column spread='home work mobile'/>",
            "line" => "<Fill column='day' from='../day'/><Fill column='source' constant='web'/>",
            "remark" => "<Column table='remark'/>",
            "code" => "<Column table='code'/>",
            _ => "",
        };
        format!("<xs:annotation><xs:appinfo>{said}</xs:appinfo></xs:annotation>")
    };
    apply(scratch, &schema(&annotate), "");
    check(scratch);
}

fn plain_tables_take_the_same(scratch: &Scratch) {
    let link = "\nrelationship = { parent_key = ['no'], child_key = ['sale'] }";
    let sidecar = SIDECAR.replace("table = 'remark'", &format!("table = 'remark'\ncolumn = 'text'{link}"));
    apply(scratch, &schema(&|_| String::new()), &format!("[map.sale]\nplain = true\n{sidecar}{link}"));
    store(scratch, "1.xml", SALE).exits(0);
    assert_rows(scratch, "SELECT no, number, home, work, mobile, day FROM sale", "7|7|1|2|NULL|2026-03-02");
    assert_rows(
        scratch,
        "SELECT sku, sale_no, day, source FROM line ORDER BY 1",
        "a|7|2026-03-02|web; b|7|2026-03-02|web",
    );
    assert_rows(scratch, "SELECT r.sale, r.text, c.sale, c.value, a.no FROM remark r, code c, audit a", "7|r|7|c|7");
}

fn natural_keys_join_xmaps_own_tables(scratch: &Scratch) {
    let sidecar = "[map.line]\nrelationship = { parent_key = ['no', 'day'], child_key = ['sale_no', 'sale_day'] }";
    apply(scratch, &schema(&|_| String::new()), sidecar);
    store(scratch, "1.xml", SALE).exits(0);
    assert_rows(scratch, "SELECT sku FROM sale JOIN line ON sale_no = no AND sale_day = day ORDER BY 1", "a; b");
    scratch.assert_round_trip("1.xml");
}

#[test]
fn what_cannot_work_is_refused_with_its_line() {
    let scratch = Scratch::sqlite();
    for (sidecar, words) in [
        ("[map.phone]\nspread = ['a', 'b']", "can occur 3 times"),
        ("[map.line]\nspread = ['a', 'b']", "without bound"),
        ("[map.line]\nfill = [{ column = 'x', from = '../dya' }]", "did you mean day?"),
        ("[map.line]\nfill = [{ column = 'x', from = '../phone' }]", "phone[1]"),
        ("[map.line]\nfill = [{ column = 'x', from = '../../@no' }]", "above the root"),
        ("[map.line]\nfill = [{ column = 'x' }]", "needs one source"),
        ("[map.day]\nfill = [{ column = 'x', constant = 'y' }]", "no rows of its own"),
        ("[map.remark]\ntruncate = true", "plain tables"),
        ("[map.'@sku']\nalso = ['sale.sku']", "no one row"),
    ] {
        try_apply(&scratch, &schema(&|_| String::new()), sidecar).exits(3).says(&[words, "mapping.toml:"]);
    }
}

on_both_databases!(
    a_sidecar_gives_finer_control,
    appinfo_gives_the_same,
    plain_tables_take_the_same,
    natural_keys_join_xmaps_own_tables
);
