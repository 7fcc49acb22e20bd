//! Simple types, each with awkward spellings of its values, as they stand in XML.

pub struct Simple {
    pub name: &'static str,
    /// The first is plain enough to be a default.
    pub spellings: &'static [&'static str],
}

const fn simple(name: &'static str, spellings: &'static [&'static str]) -> Simple {
    Simple { name, spellings }
}

pub const SIMPLE_TYPES: &[Simple] = &[
    simple(
        "xs:string",
        &["plain", "", " ", " two  words ", "a&amp;b&lt;c", "tab&#9;cr&#13;lf&#10;", "007", "é😀", "';--\\"],
    ),
    simple("xs:token", &["word", "", "  folded \n token ", "a b"]),
    simple("xs:int", &["1", "0", "-0", "+5", "007", " 42 ", "-2147483648"]),
    simple("xs:integer", &["7", "123456789012345678901234567890", "-9223372036854775809", "00"]),
    simple(
        "xs:decimal",
        &["1.5", "1.50", ".5", "100.", "-0.0", "12345678901234567.89", "+3", "0.000000000000000000001"],
    ),
    simple("xs:double", &["2.5", "1.0E3", "1e-7", "INF", "-INF", "NaN", "-0", "0.1", "1.7976931348623157E308"]),
    simple("xs:float", &["0.5", "0.1", "16777217", "3.4E38", "1.50e+03"]),
    simple("xs:boolean", &["true", "false", "1", "0", " true "]),
    simple("xs:date", &["2024-02-29", "2025-03-30-08:00", "-0044-03-15", "9999-12-31Z", "123456-01-01"]),
    simple("xs:time", &["07:00:00", "24:00:00", "23:59:59.5Z", "07:00:00.1234567+14:00"]),
    simple(
        "xs:dateTime",
        &["2025-01-01T00:00:00Z", "2025-03-30T02:30:00", "2025-12-31T24:00:00+05:45", "2025-01-01T00:00:00.120-00:00"],
    ),
    simple("xs:duration", &["P1Y", "-PT0.000S", "P1Y2M3DT4H"]),
    simple("xs:hexBinary", &["00FF", "", "00fFa0", "abcd"]),
    simple("xs:base64Binary", &["AAEC", "", "AAEC\nAwQ=", " AA== "]),
    simple("Numbers", &["1 2", "", " 1.50  03\n4 ", "7"]),
    simple("Either", &["12", "012", "2025-01-31", "never"]),
];

/// The definitions of the types above that are not built in.
pub const DEFINITIONS: &str = r#"<xs:simpleType name="Numbers"><xs:list itemType="xs:decimal"/></xs:simpleType>
<xs:simpleType name="Either"><xs:union memberTypes="xs:int xs:date xs:NCName"/></xs:simpleType>
"#;
