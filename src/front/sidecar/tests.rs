use super::*;

fn refusal(text: &str) -> String {
    Sidecar::parse(text, "m.toml").unwrap_err().to_string()
}

#[test]
fn a_misspelt_key_gets_its_line_and_a_suggestion() {
    let said = refusal("schema = 'a.xsd'\n[map.title]\ncolum = 'x'\n");
    assert_eq!(said, "unknown key colum\n  at    m.toml:3:1\n  help  did you mean column?");
}

#[test]
fn a_misspelt_value_gets_a_suggestion() {
    assert!(refusal("[map.a]\nrelationship = { cardinality = 'oneToMany' }").contains("did you mean onetoMany?"));
    assert!(refusal("validation = 'loose'").contains("expected one of strict, lax"));
}

#[test]
fn a_setting_below_a_table_is_explained() {
    assert!(refusal("[map.a]\ncolumn = 'x'\nroot = ['a']").contains("move root above the first [table]"));
}

#[test]
fn rules_keep_the_order_and_lines_of_the_file() {
    let text = "[map.z]\nclass = 'z'\n\n[map.'a/@b']\ncolumn = 'b'\r\ntype = 'int'\n";
    let (_, directives, _) = Sidecar::parse(text, "m.toml").unwrap();
    let [first, second] = &directives.rules[..] else { panic!("two rules") };
    assert_eq!(first.target, Target::Path("z".into()));
    assert_eq!((second.location.line, second.location.line_of("type")), (4, 6));
}

#[test]
fn a_sidecar_survives_printing() {
    let text = "schema = 'a.xsd'\nfidelity = 'data'\n[class.part]\nkey = ['code']\ncolumn.code.type = 'int'\n\
                [map.'a/b']\nclass = 'part'\nrelationship = { parent = 'parts', cardinality = 'manytoMany' }\n";
    let (sidecar, ..) = Sidecar::parse(text, "m.toml").unwrap();
    let (again, ..) = Sidecar::parse(&toml::to_string(&sidecar).unwrap(), "m.toml").unwrap();
    assert_eq!(again, sidecar);
}
