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

/// The words that the parser lists when it refuses `text`.
fn accepted_words(text: &str) -> Vec<String> {
    let error = toml::from_str::<Sidecar>(text).unwrap_err();
    let mut words: Vec<String> = error.message().split('`').skip(3).step_by(2).map(str::to_owned).collect();
    words.sort();
    words
}

#[test]
fn the_json_schema_has_the_keys_and_values_that_the_parser_takes() {
    let schema: serde_json::Value = serde_json::from_str(include_str!("../../../docs/sidecar.schema.json")).unwrap();
    for (pointer, probe) in [
        ("/properties", "probe = 1"),
        ("/definitions/rule/properties", "map.a.probe = 1"),
        ("/definitions/relationship/properties", "map.a.relationship.probe = 1"),
        ("/definitions/class/properties", "class.a.probe = 1"),
        ("/definitions/column/properties", "class.a.column.b.probe = 1"),
        ("/definitions/fill/properties", "map.a.fill = [{ probe = 1 }]"),
        ("/definitions/through/properties", "map.a.relationship.through = [{ probe = 1 }]"),
        ("/definitions/rows/properties", "rows = [{ probe = 1 }]"),
        ("/definitions/publish/properties", "publish.probe = 1"),
        ("/definitions/content/enum", "map.a.content = 'probe'"),
        ("/definitions/normalize/enum", "map.a.normalize = 'probe'"),
        ("/properties/validation/enum", "validation = 'probe'"),
        ("/properties/fidelity/enum", "fidelity = 'probe'"),
        ("/properties/layout/enum", "layout = 'probe'"),
        ("/definitions/on_conflict/enum", "map.a.on_conflict = 'probe'"),
        ("/definitions/rule/properties/mixed/enum", "map.a.mixed = 'probe'"),
        ("/definitions/relationship/properties/cardinality/enum", "map.a.relationship.cardinality = 'probe'"),
    ] {
        let mut listed: Vec<String> = match schema.pointer(pointer).unwrap() {
            serde_json::Value::Object(keys) => keys.keys().cloned().collect(),
            values => serde_json::from_value(values.clone()).unwrap(),
        };
        listed.sort();
        assert_eq!(listed, accepted_words(probe), "{pointer}");
    }
}
