use super::*;
use crate::mapping::ValueKind as Kind;

/// The cell as plain text, the style (`literal` for none) and the fit; or the refusal.
fn stored(codec: &Codec, text: &str) -> String {
    match codec.encode(text, Style::default(), &mut Scratch::default()) {
        Ok(Encoded { value, style, fit }) => {
            let cell = read_back(codec, value);
            assert!(codec.stands_for(text, cell.get(0, 0)), "{text:?}");
            assert!(style.is_none_or(|style| printed(codec, cell.get(0, 0), style) == text), "{text:?}");
            let mut plain = String::new();
            push_plain(value, &mut plain);
            format!("{plain}|{}|{fit:?}", style.map_or("literal".to_owned(), |style| style.to_string()))
        }
        Err(misfit) => misfit.to_string(),
    }
}

#[track_caller]
fn check(storage: Storage, cases: &[(Kind, &str, &str, &str)]) {
    for &(kind, column, text, expected) in cases {
        assert_eq!(stored(&codec(kind, column, storage), text), expected, "{text:?} in {column}");
    }
}

#[test]
fn common_spellings_have_styles_in_every_database() {
    let cases = [
        (Kind::Integer, "integer", "+007", "7|w3s|Exact"),
        (Kind::Integer, "bigint", "-9223372036854775808", "-9223372036854775808|a|Exact"),
        (Kind::Integer, "integer", "\n\t\t5\n\t", "5|l1:2t1:1|Exact"),
        (Kind::Integer, "integer", "-0", "0|literal|Exact"),
        (Kind::Integer, "smallint", "1.0", "|literal|Invalid"),
        (Kind::Decimal, "numeric", ".5", "0.5|p1w0|Exact"),
        (Kind::Double, "double", "1.0E3", "1000|p1E1|Exact"),
        (Kind::Double, "double", "1.50e+03", "1500|p2e+2|Exact"),
        (Kind::Double, "double", "0.15E-03", "0.00015|p2w0E+2|Exact"),
        (Kind::Double, "double", "0.10000000000000001", "0.1|g17|Exact"),
        (Kind::Double, "double", "-INF", "-INF|a|Exact"),
        (Kind::Boolean, "boolean", "1", "true|b|Exact"),
        (Kind::HexBinary, "bytea", "0aff", "0AFF|x|Exact"),
        (Kind::Base64Binary, "bytea", "\n  QUJD\r\n  QUJD\r\n  QQ==\n", "41424341424341|l1.2t1.0r4:2.2|Exact"),
        (Kind::Base64Binary, "bytea", "QR==", "|literal|Invalid"),
        (Kind::Decimal, "numeric[]", "1.50 2.00\n 3.25 4.10", "[1.50,2.00,3.25,4.10]|p2r2:1.1|Exact"),
        (Kind::Double, "double[]", "1.25 2 NaN", "[1.25,2.0,\"NaN\"]|a|Exact"),
        (Kind::String, "text[]", "a\"b \\", r#"["a\"b","\\"]|a|Exact"#),
        (Kind::Integer, "integer[]", "", "[]|a|Exact"),
        (Kind::Integer, "integer[]", "1 x", "|literal|Invalid"),
    ];
    for storage in [SQLITE, POSTGRES, PARQUET] {
        check(storage, &cases);
    }
}

#[test]
fn each_database_holds_what_it_can() {
    let (long, huge) = ("1234567890.12345678901234567890", &format!("1{}", "0".repeat(400)));
    check(
        SQLITE,
        &[
            (Kind::Decimal, "numeric", "12.50", "12.5|p2|Exact"),
            (Kind::Decimal, "numeric", long, "1234567890.1234567|literal|Nearest"),
            (Kind::Integer, "numeric", huge, "1.7976931348623157E308|literal|Nearest"),
            (Kind::Double, "double", "NaN", "|literal|Nearest"),
            (Kind::Double, "double", "-0", "0|literal|Exact"),
            (Kind::DateTime, "timestamptz", "300000-01-01T24:00:00", "300000-01-01T24:00:00|a|Exact"),
            (Kind::Date, "date", "2025-02-30", "|literal|Invalid"),
        ],
    );
    check(
        POSTGRES,
        &[
            (Kind::Decimal, "numeric", "12.50", "12.50|p2|Exact"),
            (Kind::Decimal, "numeric", long, "1234567890.12345678901234567890|p20|Exact"),
            (Kind::Double, "double", "-0", "-0|a|Exact"),
            (Kind::Float, "real", "0.1", "0.10000000149011612|a|Exact"),
            (Kind::DateTime, "timestamptz", "2025-01-01T00:30:00.50+01:00", "2024-12-31T23:30:00.5Z|p2+01:00|Exact"),
            (Kind::DateTime, "timestamptz", "2025-07-01T12:00:00", "2025-07-01T10:00:00Z|L|Exact"),
            (Kind::DateTime, "timestamptz", "2025-03-30T02:30:00", "2025-03-30T01:30:00Z|literal|Exact"),
            (Kind::DateTime, "timestamptz", "2025-01-01T24:00:00Z", "2025-01-02T00:00:00Z|literal|Exact"),
            (
                Kind::DateTime,
                "timestamptz",
                "9999-12-31T23:59:59.9999999Z",
                "9999-12-31T23:59:59.999999Z|literal|Nearest",
            ),
            (Kind::DateTime, "timestamp", "2025-07-01T12:00:00Z", "2025-07-01T14:00:00Z|Z|Exact"),
            (Kind::Date, "date", "-0044-03-15-05:00", "-0044-03-15|-05:00|Exact"),
            (Kind::Date, "date", "-9999-01-01", "-4714-11-24|literal|Nearest"),
            (Kind::Date, "date", "9999999-01-01", "5874897-12-31|literal|Nearest"),
            (Kind::Time, "time", "24:00:00", "00:00:00|literal|Exact"),
            (Kind::Date, "date[]", "2025-01-01Z 2025-01-02Z", r#"["2025-01-01","2025-01-02"]|Z|Exact"#),
        ],
    );
    check(
        PARQUET,
        &[
            (Kind::Decimal, "numeric", "-0.99999999995", "-1|literal|Nearest"),
            (Kind::Integer, "numeric", huge, "9999999999999999999999999999.9999999999|literal|Nearest"),
        ],
    );
}

#[test]
fn declared_types_convert_but_never_cut_or_round() {
    let uuid = "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11";
    let cases = [
        (Kind::String, "!varchar(2)", "éé", "éé|a|Exact"),
        (Kind::String, "!varchar(2)", "ab ", "\"ab \" has 3 characters: the column's type varchar(2) allows 2"),
        (Kind::String, "!char(4)", "ab", "ab|a|Exact"),
        (Kind::String, "!char(4)", "ab ", "ab |literal|Exact"),
        (Kind::Decimal, "!text", " 01.50", "01.50|l0.1|Exact"),
        (Kind::String, "!integer", "042", "42|w3|Exact"),
        (Kind::String, "!integer", "", "|literal|Exact"),
        (Kind::String, "!integer", "x", "\"x\" does not fit: the column's type integer needs a number"),
        (Kind::String, "!boolean", "true", "true|a|Exact"),
        (Kind::String, "!date", "2025-01-02", "2025-01-02|a|Exact"),
        (Kind::String, "!uuid", uuid, "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11|x|Exact"),
        (Kind::Boolean, "!smallint", "true", "1|a|Exact"),
        (Kind::Decimal, "!integer", "5.0", "5|p1|Exact"),
        (Kind::Decimal, "!integer", "5.5", "\"5.5\" does not fit: the column's type integer needs a whole number"),
        (
            Kind::Integer,
            "!smallint",
            "32768",
            "\"32768\" is out of range: the column's type smallint allows -32768 to 32767",
        ),
        (Kind::Integer, "!smallint", "x", "|literal|Invalid"),
    ];
    let refusals = [
        (Kind::Decimal, "!numeric(4,2)", "100", "allows 2 digits before the point"),
        (Kind::Decimal, "!numeric(4,2)", "1.001", "allows 2 digits after the point"),
        (Kind::Decimal, "!double", "0.12345678901234567890", "keeps 15 significant digits"),
        (Kind::DateTime, "!date", "2025-01-02T00:00:01", "needs a date such as"),
        (Kind::DateTime, "!timestamp(3)", "2025-01-02T00:00:01.0001", "allows 3 digits after the point"),
        (Kind::Integer, "!smallint[]", "1 99999", "an item of \"1 99999\" is out of range"),
    ];
    for storage in [SQLITE, POSTGRES] {
        check(storage, &cases);
        for (kind, column, text, expected) in refusals {
            let outcome = stored(&codec(kind, column, storage), text);
            assert!(outcome.contains(expected), "{outcome}");
        }
    }
    assert!(stored(&codec(Kind::Time, "!time", POSTGRES), "00:00:00.0000001").contains("allows 6 digits"));
}

#[test]
fn edited_cells_print_as_xsd_text() {
    let cases = [
        (Kind::Decimal, "numeric", Value::Float(1e25), "a", "10000000000000000000000000"),
        (Kind::Decimal, "numeric", Value::Float(1.255e-7), "p2E1", "0.0000001255"),
        (Kind::Decimal, "numeric", Value::Int(3), "p2", "3.00"),
        (Kind::Decimal, "numeric", Value::Text("1e3"), "a", "1000"),
        (Kind::Integer, "integer", Value::Int(-12345), "p2w3s", "-12345"),
        (Kind::Double, "double", Value::Float(1e300), "a", "1E300"),
        (Kind::Double, "double", Value::Float(0.123456), "g3", "0.123456"),
        (Kind::Boolean, "boolean", Value::Int(2), "a", "true"),
        (Kind::Boolean, "boolean", Value::Text("FALSE"), "b", "0"),
        (Kind::String, "text", Value::Int(5), "l1.2", "5"),
        (Kind::DateTime, "timestamptz", Value::Text("2025-01-02 03:04:05"), "Z", "2025-01-02T03:04:05"),
        (Kind::DateTime, "timestamptz", Value::Text("2025-01-02 03:04+01"), "a", "2025-01-02T03:04:00+01:00"),
        (Kind::DateTime, "timestamptz", Value::Text("2025-01-02"), "a", "2025-01-02T00:00:00"),
        (Kind::DateTime, "timestamptz", Value::Int(86_400), "a", "1970-01-02T00:00:00Z"),
        (Kind::Date, "date", Value::Float(2_451_545.0), "a", "2000-01-01"),
        (Kind::Date, "date", Value::Text("soon"), "a", "soon"),
        (Kind::HexBinary, "bytea", Value::Text("AB"), "a", "4142"),
        (Kind::Integer, "integer[]", Value::Text("[ 1, null, \"2\" ]"), "w2", "01 02"),
        (Kind::Integer, "integer[]", Value::Text("1 2"), "w2", "1 2"),
    ];
    for (kind, column, value, style, expected) in cases {
        assert_eq!(printed(&codec(kind, column, SQLITE), value, Style::parse(style).unwrap()), expected);
    }
}

#[test]
fn a_first_value_suggests_the_habit_of_its_neighbours() {
    let cases = [
        (Kind::Decimal, "numeric", "619.48", "p2"),
        (Kind::Double, "double", "0.30000000000000004", "a"),
        (Kind::Double, "double[]", "1.25 2.50", "p2"),
        (Kind::Integer, "integer", "12", "a"),
        (Kind::DateTime, "timestamptz", "2025-01-01T00:00:00.123-05:00", "p3-05:00"),
        (Kind::Date, "date", "2025-01-01", "a"),
        (Kind::Date, "date", "never", "a"),
    ];
    for (kind, column, text, expected) in cases {
        assert_eq!(codec(kind, column, POSTGRES).habit_from(text, &mut Scratch::default()).to_string(), expected);
    }
}

#[test]
fn a_repeated_hour_gets_its_zone_printed() {
    let codec = codec(Kind::DateTime, "timestamptz", POSTGRES);
    let mut scratch = Scratch::default();
    let second_pass = codec.encode("2025-10-26T02:30:00+01:00", Style::default(), &mut scratch).unwrap().value;
    assert_eq!(printed(&codec, second_pass, Style::parse("L").unwrap()), "2025-10-26T01:30:00Z");
}

#[test]
fn a_literal_stands_only_for_its_own_cell() {
    let codec = codec(Kind::Decimal, "numeric", SQLITE);
    for (value, expected) in
        [(Value::Float(5.0), true), (Value::Decimal("5.000"), true), (Value::Int(6), false), (Value::Null, false)]
    {
        assert_eq!(codec.stands_for("5.", value), expected, "{value:?}");
    }
    assert!(codec.stands_for("five", Value::Null) && !codec.stands_for("five", Value::Int(5)));
}

#[test]
fn items_survive_json() {
    let cases = [
        ("text", Value::Text("a\t\"é\"\n\\")),
        ("bytea", Value::Bytes(&[0, 255])),
        ("double", Value::Float(f64::NEG_INFINITY)),
        ("numeric", Value::Decimal("-1.50")),
        ("timestamp", Value::Timestamp(-1)),
        ("date", Value::Null),
    ];
    for (item, value) in cases {
        let mut json = String::from("[");
        push_json_item(value, &mut json);
        json.push(']');
        serde_json::from_str::<serde_json::Value>(&json).unwrap();
        assert_eq!(json_items(&json, &SqlType::parse(item).unwrap()).unwrap().get(0, 0), value);
    }
    for broken in ["1", "[[1]]", "[\"a]", "[1 2]", "[\"a\" 1]", "[{}]"] {
        assert!(json_items(broken, &SqlType::Text).is_none(), "{broken}");
    }
}

#[test]
fn broken_styles_and_zones_are_refused() {
    for text in ["", "p", "p256", "+15:00", "l5.1", "r0:1.0", "r2:0.0", "aa", "é"] {
        assert_eq!(Style::parse(text), None, "{text}");
    }
    assert!(Zone::named(Some("Mars/Olympus")).is_err());
    assert_eq!(Zone::named(Some("-01:00")).unwrap().instant(0), 3_600_000_000);
}
