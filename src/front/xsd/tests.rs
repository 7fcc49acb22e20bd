//! Schemas in several files, and wrong schemas.

use std::fs;

use crate::error::{ErrorKind, Result};
use crate::front::resolve::Resolver;
use crate::front::{load_schema, reload_schema};
use crate::schema::{Particle, Schema, Sources, Term};
use crate::xml::{Limits, Name, XSD_NAMESPACE};

/// Each file's name, the attributes of its root, and its body, which starts on line 2. The first is the entry.
fn load(files: &[(&str, &str, &str)]) -> Result<(Schema, Sources)> {
    let folder = tempfile::tempdir().unwrap();
    for (name, attributes, body) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, format!("<xs:schema xmlns:xs='{XSD_NAMESPACE}' {attributes}>\n{body}</xs:schema>")).unwrap();
    }
    let entry = folder.path().join(files[0].0);
    load_schema(std::slice::from_ref(&entry), &Resolver::new(&entry, &[])?, &Limits::default())
}

fn load_one(body: &str) -> Result<Schema> {
    load(&[("s.xsd", "", body)]).map(|(schema, _)| schema)
}

/// The names in a global element's content model.
fn children(schema: &Schema, element: &str) -> Vec<String> {
    fn walk(schema: &Schema, particle: &Particle) -> Vec<String> {
        match particle.term {
            Term::Element(id) => vec![schema[id].name.to_string()],
            Term::Wildcard(_) => vec!["*".into()],
            Term::Group(id) => schema[id].particles.iter().flat_map(|inner| walk(schema, inner)).collect(),
        }
    }
    let element = schema.global_element(Name::from_clark(element)).unwrap();
    walk(schema, schema[schema[element].type_id].particle().unwrap())
}

fn complex(name: &str, content: &str) -> String {
    format!("<xs:complexType name='{name}'>{content}</xs:complexType>")
}

fn extension(name: &str, base: &str, content: &str) -> String {
    complex(
        name,
        &format!("<xs:complexContent><xs:extension base='{base}'>{content}</xs:extension></xs:complexContent>"),
    )
}

fn group(name: &str, particles: &str) -> String {
    format!("<xs:group name='{name}'><xs:sequence>{particles}</xs:sequence></xs:group>")
}

#[test]
fn circular_imports_and_chameleons_load_again_from_their_sources() {
    let files = [
        (
            "main/a.xsd",
            "targetNamespace='urn:a' xmlns='urn:a' xmlns:b='urn:b'",
            "<xs:include schemaLocation='../shared.xsd'/><xs:import namespace='urn:b' schemaLocation='b.xsd'/>
             <xs:element name='r'><xs:complexType><xs:sequence><xs:group ref='G'/><xs:group ref='b:G'/></xs:sequence></xs:complexType></xs:element>",
        ),
        ("main/b.xsd", "targetNamespace='urn:b'", "<xs:import namespace='urn:a' schemaLocation='a.xsd'/><xs:include schemaLocation='../shared.xsd'/>"),
        ("shared.xsd", "", &(group("G", "<xs:element ref='e'/>") + "<xs:element name='e'/>")),
    ];
    let (schema, sources) = load(&files).unwrap();
    assert_eq!(children(&schema, "{urn:a}r"), ["{urn:a}e", "{urn:b}e"]);
    assert_eq!(children(&reload_schema(&sources).unwrap(), "{urn:a}r"), ["{urn:a}e", "{urn:b}e"]);
    let locations: Vec<_> = sources.files.iter().map(|file| file.location.as_str()).collect();
    assert_eq!(locations, ["a.xsd", "../shared.xsd", "b.xsd"]);
    assert_eq!(load(&files).unwrap().1, sources, "the same files in another folder");
}

#[test]
fn redefinitions_stack_and_reach_the_redefined_file() {
    let redefine = |file: &str, added: &str| {
        let grown = group("G", &format!("<xs:group ref='G'/><xs:element name='g{added}'/>"));
        let extended = extension("T", "T", &format!("<xs:sequence><xs:element name='t{added}'/></xs:sequence>"));
        format!("<xs:redefine schemaLocation='{file}'>{grown}{extended}</xs:redefine>")
    };
    let base = group("G", "<xs:element name='g0'/>")
        + &complex("T", "<xs:group ref='G'/>")
        + "<xs:element name='r' type='T'/>";
    let files =
        [("2.xsd", "", &*redefine("1.xsd", "2")), ("1.xsd", "", &*redefine("0.xsd", "1")), ("0.xsd", "", &*base)];
    assert_eq!(children(&load(&files).unwrap().0, "r"), ["g0", "g1", "g2", "t1", "t2"]);
}

#[test]
fn a_missing_file_is_an_error_once_something_in_it_is_needed() {
    let import = "<xs:import namespace='urn:o' schemaLocation='http://example.org/other.xsd'/>";
    let (schema, _) = load(&[("s.xsd", "", import)]).unwrap();
    assert!(schema.warnings[0].to_string().contains("other.xsd"));
    let error =
        load(&[("s.xsd", "xmlns:o='urn:o'", &format!("{import}<xs:element name='e' type='o:T'/>"))]).unwrap_err();
    assert!(
        error.to_string().contains("http://example.org/other.xsd") && error.to_string().contains("the type T"),
        "{error}"
    );
    assert!(load_one("<xs:import namespace='urn:o'/>").unwrap().warnings.is_empty());
}

#[test]
fn of_two_copies_of_an_import_the_first_counts() {
    let imports =
        "<xs:import namespace='urn:o' schemaLocation='1.xsd'/><xs:import namespace='urn:o' schemaLocation='2.xsd'/>";
    let copy = |child: &str| {
        format!(
            "<xs:element name='e'><xs:complexType><xs:all><xs:element name='{child}'/></xs:all></xs:complexType></xs:element>"
        )
    };
    let target = "targetNamespace='urn:o'";
    let (schema, _) =
        load(&[("s.xsd", "", imports), ("1.xsd", target, &copy("one")), ("2.xsd", target, &copy("two"))]).unwrap();
    assert_eq!((children(&schema, "{urn:o}e"), schema.warnings.len()), (vec!["one".to_owned()], 1));
}

#[test]
fn a_wrong_schema_is_refused_with_its_line_and_a_reason() {
    let simple = |name: &str, inside: &str| format!("<xs:simpleType name='{name}'>{inside}</xs:simpleType>");
    let sequence = |particles: &str| complex("T", &format!("<xs:sequence>{particles}</xs:sequence>"));
    let constraint = |inside: &str| format!("<xs:element name='e'>{inside}</xs:element>");
    let cases: &[(&str, &str)] = &[
        ("<xs:element name='e' type='xs:strng'/>", "did you mean string?"),
        ("<xs:element name='e' type='string'/>", "did you mean xs:string?"),
        ("<xs:element name='e' type='xsd:string'/>", "the prefix xsd is not declared"),
        ("<xs:element name='e' type='e'/>", "that is the name of a global element"),
        ("<xs:elemnt name='e'/>", "did you mean element?"),
        ("<element name='e'/>", "the same prefix as its parent"),
        ("<xs:element name='e' nilable='true'/>", "did you mean nillable?"),
        ("<xs:element name='e' nillable='yes'/>", "must be one of"),
        ("<xs:element name='a b'/>", "cannot be the name"),
        ("<xs:element/>", "needs the attribute name"),
        ("<xs:element name='e'/><xs:element name='e'/>", "already defined"),
        ("<xs:element name='e' type='xs:int'><xs:complexType/></xs:element>", "cannot have both"),
        ("<xs:element name='e' type='xs:int' default='x'/>", "the default value is not valid"),
        (
            "<xs:element name='a' substitutionGroup='b'/><xs:element name='b' substitutionGroup='a'/>",
            "its own substitution group",
        ),
        (
            "<xs:element name='a' type='xs:int'/><xs:element name='b' type='xs:date' substitutionGroup='a'/>",
            "does not derive",
        ),
        ("<xs:attribute name='a' type='xs:anyType'/>", "needs a simple type"),
        ("<xs:attributeGroup name='G'><xs:attributeGroup ref='G'/></xs:attributeGroup>", "contains itself"),
        (&group("G", "<xs:group ref='G' minOccurs='0'/>"), "contains itself"),
        (&(extension("A", "B", "") + &extension("B", "A", "")), "derives from itself"),
        (&simple("U", "<xs:union memberTypes='xs:int U'/>"), "derives from itself"),
        (&simple("S", ""), "needs an xs:restriction"),
        (&simple("S", "<xs:restriction base='xs:string'><xs:pattern value='[a'/></xs:restriction>"), "[a"),
        (&("<xs:complexType name='A' final='#all'/>".to_owned() + &extension("B", "A", "")), "is final"),
        (&extension("B", "xs:int", ""), "use xs:simpleContent"),
        (&complex("T", "<xs:sequence/><xs:choice/>"), "already has an xs:sequence"),
        (&complex("T", "<xs:attribute name='a'/><xs:attribute name='a'/>"), "declared twice"),
        (&sequence("<xs:element name='e' maxOccurs='many'/>"), "\"unbounded\""),
        (&sequence("<xs:element name='e' minOccurs='2'/>"), "more than maxOccurs"),
        (&sequence("<xs:any namespace='##othr'/>"), "did you mean ##other?"),
        (&constraint("<xs:key name='k'><xs:selector xpath='a[1]'/><xs:field xpath='.'/></xs:key>"), "is not a path"),
        (
            &constraint("<xs:keyref name='r' refer='k'><xs:selector xpath='a'/><xs:field xpath='.'/></xs:keyref>"),
            "no key or unique",
        ),
        (&constraint("<xs:alternative type='xs:int'/>"), "xs:alternative needs XSD 1.1"),
        ("<xs:element name='e' type='xs:dateTimeStamp'/>", "xs:dateTimeStamp needs XSD 1.1"),
        (&sequence("<xs:any notQName='e'/>"), "notQName on xs:any needs XSD 1.1"),
        (&complex("T", "<xs:all><xs:element name='e' maxOccurs='2'/></xs:all>"), "needs XSD 1.1"),
    ];
    for (body, words) in cases {
        let Err(error) = load_one(body) else { panic!("{body} was accepted") };
        assert!(error.to_string().contains(words), "{body}: {error}");
        assert_eq!((error.kind(), error.line()), (ErrorKind::Mapping, Some(2)), "{body}: {error}");
        assert!(error.file().is_some_and(|file| file.ends_with("s.xsd")), "{body}: {error}");
    }
}

#[test]
fn assertions_are_accepted_with_a_warning() {
    let schema = load_one(&complex("T", "<xs:assert test='1'/><xs:assert test='2'/>")).unwrap();
    let warnings: Vec<_> = schema.warnings.iter().map(|warning| warning.message()).collect();
    assert_eq!(warnings, ["xs:assert is XSD 1.1 and is not checked (this file has 1 more)"]);
}

#[test]
fn what_is_marked_for_a_later_version_is_left_out() {
    let body =
        "<xs:element name='e' type='xs:dateTimeStamp' vc:minVersion='1.1'/><xs:element name='e' vc:maxVersion='1.1'/>";
    let (schema, _) = load(&[("s.xsd", "xmlns:vc='http://www.w3.org/2007/XMLSchema-versioning'", body)]).unwrap();
    assert_eq!(schema.global_elements().count(), 1);
}

#[test]
fn long_chains_and_doubling_groups_are_refused_without_recursion() {
    let chain = |length: usize, link: &dyn Fn(&str, &str) -> String, end: String| {
        let links: String = (0..length).map(|n| link(&format!("N{n}"), &format!("N{}", n + 1))).collect();
        load_one(&(links + &end.replace("END", &format!("N{length}")))).unwrap_err().to_string()
    };
    let refer = |next: &str| format!("<xs:group ref='{next}'/>");
    assert!(chain(5000, &|name, next| extension(name, next, ""), complex("END", "")).contains("chain of more than"));
    assert!(chain(5000, &|name, next| group(name, &refer(next)), group("END", "")).contains("too large"));
    assert!(chain(60, &|name, next| group(name, &refer(next).repeat(2)), group("END", "")).contains("too large"));
    let attributes = |name: &str, next: &str| {
        format!("<xs:attributeGroup name='{name}'><xs:attributeGroup ref='{next}'/></xs:attributeGroup>")
    };
    assert!(chain(5000, &attributes, "<xs:attributeGroup name='END'/>".into()).contains("nest more than"));
    let member = |name: &str, next: &str| format!("<xs:element name='{name}' substitutionGroup='{next}'/>");
    assert!(chain(1000, &member, "<xs:element name='END'/>".into()).contains("nest more than"));
}

#[test]
fn annotations_stay_with_their_components() {
    let body = "<xs:element name='e' sql:relation='t'><xs:annotation><xs:documentation> Two\n words </xs:documentation>
                <xs:appinfo><Class name='c'/></xs:appinfo></xs:annotation></xs:element>";
    let (schema, _) = load(&[("s.xsd", "xmlns:sql='urn:sql'", body)]).unwrap();
    let source = &schema[schema.unreferenced_elements()[0]].source;
    assert_eq!((source.line, source.documentation().as_deref()), (2, Some("Two words")));
    assert_eq!(source.appinfo().map(|node| node.local()).collect::<Vec<_>>(), ["Class"]);
    assert_eq!(
        source.foreign_attributes().map(|found| (found.local, found.value)).collect::<Vec<_>>(),
        [("relation", "t")]
    );
}
