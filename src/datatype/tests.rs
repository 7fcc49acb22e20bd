use super::calendar::Day;
use super::*;

/// Binds `a` and `b` to one namespace, and lists the references that it is told of.
#[derive(Default)]
struct Scope(Vec<(Reference, String)>);

impl Context for Scope {
    fn resolve(&self, prefix: &str) -> Option<&str> {
        matches!(prefix, "a" | "b").then_some("urn:one")
    }

    fn note(&mut self, kind: Reference, value: &str) {
        self.0.push((kind, value.to_owned()));
    }
}

fn builtin(name: &str) -> SimpleType {
    SimpleType::builtin(name).unwrap()
}

/// Facets are written `name=value`, with `;` between them; a `!` before the name makes one fixed.
fn try_restrict(base: &SimpleType, facets: &str) -> Result<SimpleType> {
    let mut restriction = base.restrict();
    for (name, value) in facets.split(';').filter_map(|facet| facet.split_once('=')) {
        let kind = FacetKind::named(name.trim_start_matches('!')).unwrap();
        restriction.add(kind, value, name.starts_with('!'), &Scope::default())?;
    }
    restriction.finish()
}

fn restrict(base: &str, facets: &str) -> SimpleType {
    try_restrict(&builtin(base), facets).unwrap()
}

/// Texts have `|` between them.
#[track_caller]
fn check(simple: &SimpleType, valid: &str, invalid: &str) {
    for (texts, expected) in [(valid, true), (invalid, false)] {
        for text in texts.split('|') {
            let outcome = simple.validate(text, &mut Scope::default());
            assert_eq!(outcome.is_ok(), expected, "{text:?}: {outcome:?}");
            assert_eq!(simple.check_fully(text, &Scope::default()).is_ok(), expected, "{text:?} without the shortcut");
        }
    }
}

fn key(simple: &SimpleType, text: &str) -> Vec<u8> {
    let mut key = Vec::new();
    assert!(simple.key(text, &Scope::default(), &mut key), "{text:?}");
    key
}

#[test]
fn builtins_know_their_lexical_spaces() {
    let cases = [
        ("boolean", "true| 0 ", "True||01"),
        ("decimal", "1.|.5|-0|+007.50|\n1\n", ".|1e3|1,5|- 1||1 2"),
        ("integer", "-0|+5|123456789012345678901234567890", "1.0|1.|+|"),
        ("byte", "-128|127|+0127", "128|-129"),
        ("unsignedLong", "18446744073709551615|-0", "18446744073709551616|-1"),
        ("negativeInteger", "-1", "0|-0"),
        ("double", "1e3|-.5E-03|INF|-INF|NaN|1e999", "+INF|inf|1e|e3|1e1.5|"),
        ("date", "2024-02-29|-0001-01-01|12345-01-01Z|2025-01-01+14:00", "2023-02-29|0000-01-01|01234-01-01|2025-1-1"),
        ("dateTime", "2025-01-01T24:00:00|2025-01-01T00:00:00.123456789-00:00", "2025-01-01|2025-01-01 00:00:00"),
        ("time", "24:00:00.0|23:59:59Z", "24:00:01|23:59:60|12:00|12:00:00.|12:00:00+14:01|12:00:00z|1é:00:00"),
        ("gMonthDay", "--02-29", "--02-30|--13-01"),
        ("gDay", "---31Z", "---32|---00"),
        ("gMonth", "--12|--01-05:00", "--12--|--13"),
        ("gYearMonth", "2025-12", "2025|2025-13"),
        ("duration", "P1Y2M3DT4H5M6.7S|-PT1M|P0D|PT.5S", "P|PT|P1DT|P1M1Y|P1.5Y|P-1D|1D|PY|PT1.S|P1S"),
        ("hexBinary", "|0aFF", "0|0g|0a ff"),
        ("base64Binary", "|QQ==|QU I=\n|Q U J D", "QQ=|QR==|QUJ=|=|Q===|QQ==QQ==|QUJ"),
        ("anyURI", "|a b|http://é/%20#x", "%2|a#b#c|:a"),
        ("QName", "x|a:x|xml:lang", "c:x|a:|:x|a:b:c|1"),
        ("language", "en|pt-BR|x-1", "|1a|en-|abcdefghi"),
        ("NCName", "é.1", "a:b|1a|a b|"),
        ("NMTOKENS", "1 a:b\n-", "| |a,b"),
    ];
    for (name, valid, invalid) in cases {
        check(&builtin(name), valid, invalid);
    }
}

#[test]
fn facets_hold_in_the_value_space() {
    let cases = [
        ("string", "minLength=2;maxLength=3", "ab|ééé|𝄞𝄞| a", "é|𝄞|abcd"),
        ("token", "length=3", " a \n b ", "a  "),
        ("hexBinary", "length=2", "00ff", "00"),
        ("base64Binary", "maxLength=2", "QUI=", "QUJD"),
        ("decimal", "totalDigits=3;fractionDigits=2", "001.2300|999|0.01", "1000|0.001|12.34"),
        ("decimal", "minExclusive=-1.5;maxInclusive=10", "-1.49|10.00|0|0.001", "-1.50|10.01|100|-2"),
        ("integer", "minExclusive=1;maxExclusive=4;totalDigits=1", "2|03", "1|4"),
        ("integer", "enumeration=1;enumeration=20", "1|+01| 20", "2"),
        ("float", "maxInclusive=0.1", "0.1|0.100000001|-INF", "0.11|NaN"),
        ("double", "enumeration=NaN;enumeration=0", "NaN|-0|0e5", "1"),
        (
            "dateTime",
            "maxInclusive=2025-01-02T00:00:00Z",
            "2025-01-02T01:00:00+01:00|2025-01-01T09:59:59",
            "2025-01-01T10:00:00",
        ),
        ("duration", "maxInclusive=P1M", "P27D|P1M|-P1Y", "P28D|P30D|P1MT0.1S"),
        ("duration", "minExclusive=-P1D", "-PT23H|P0D", "-PT24H|-P1M"),
        ("QName", "enumeration=a:x;length=1", "a:x|b:x", "x"),
        ("string", "pattern=a+;pattern=b+", "aa|b", "ab| a"),
        ("string", "whiteSpace=collapse;enumeration=a b", " a\tb", "ab"),
        ("string", "enumeration=a;enumeration=bb;maxLength=1", "a", "bb"),
        ("int", r"pattern=\d{3}", " 007 ", "7"),
    ];
    for (base, facets, valid, invalid) in cases {
        check(&restrict(base, facets), valid, invalid);
    }
}

#[test]
fn every_step_of_a_derivation_holds() {
    check(&try_restrict(&restrict("string", "pattern=a.*"), "pattern=.*z").unwrap(), "az", "a|z");
    check(&try_restrict(&restrict("string", "enumeration=a;enumeration=bb"), "length=2").unwrap(), "bb", "a|cc");
}

#[test]
fn lists_and_unions_take_facets() {
    let list = SimpleType::list(builtin("int")).unwrap();
    check(&list, "|1\n 2", "1 x");
    check(&try_restrict(&list, r"maxLength=2;pattern=\d( \d)*").unwrap(), " 1\n2", "1 2 3|11");
    check(&try_restrict(&list, "enumeration=1 2").unwrap(), "01  2", "1|2 1");
    let union = SimpleType::union(vec![builtin("int"), builtin("string")]).unwrap();
    check(&try_restrict(&union, "enumeration=1;enumeration=a").unwrap(), " 01 |a", " a|2");
    check(&try_restrict(&union, "pattern=.").unwrap(), " 1 |a", " a");
    assert!(SimpleType::list(list).is_err());
}

#[test]
fn unions_cannot_grow_without_limit() {
    for copies in [1, 2] {
        let grown = (0..200).try_fold(builtin("int"), |inner, _| SimpleType::union(vec![inner; copies]));
        assert!(grown.unwrap_err().message().contains("too large"));
    }
}

#[test]
fn references_are_noted_only_for_valid_values() {
    let items = SimpleType::union(vec![builtin("int"), builtin("IDREF")]).unwrap();
    let list = SimpleType::list(items).unwrap();
    let mut scope = Scope::default();
    list.validate("x 1 y", &mut scope).unwrap();
    list.validate("z ?", &mut scope).unwrap_err();
    restrict("ID", "enumeration=k").validate("k", &mut scope).unwrap();
    let noted = [(Reference::IdRef, "x"), (Reference::IdRef, "y"), (Reference::Id, "k")];
    assert_eq!(scope.0, noted.map(|(kind, value)| (kind, value.to_owned())));
}

#[test]
fn keys_are_equal_where_values_are() {
    let cases = [
        ("decimal", "020.0", "+20", "2"),
        ("decimal", "-0.0", "0", "0.01"),
        ("dateTime", "2025-01-01T24:00:00Z", "2025-01-02T01:00:00.0+01:00", "2025-01-02T00:00:00"),
        ("time", "23:00:00-02:00", "01:00:00Z", "01:00:00.1Z"),
        ("duration", "P1Y1D", "P12MT24H", "P366D"),
        ("hexBinary", "0a", "0A", "0B"),
        ("boolean", "1", "true", "0"),
    ];
    for (name, text, same, other) in cases {
        assert_eq!(key(&builtin(name), text), key(&builtin(name), same));
        assert_ne!(key(&builtin(name), text), key(&builtin(name), other));
    }
    assert_eq!(key(&builtin("byte"), "02"), key(&builtin("decimal"), "2.0"));
    assert_ne!(key(&builtin("string"), "2"), key(&builtin("int"), "2"));
    let joined = |a, b| [key(&builtin("string"), a), key(&builtin("string"), b)].concat();
    assert_ne!(joined("ab", "c"), joined("a", "bc"));
}

#[test]
fn messages_say_what_was_found_and_expected() {
    let money = restrict("decimal", "fractionDigits=2").named("Money");
    let status = restrict("token", "enumeration=open;enumeration=paid");
    let cases = [
        (money.clone(), "19.999", "\"19.999\" has 3 fraction digits, but type Money allows 2\n  rule  fractionDigits"),
        (builtin("byte"), "300", "\"300\" is out of range: type xs:byte needs a value of at most 127"),
        (builtin("int"), "1\u{a0}0", "\"1\\u{a0}0\" is not a valid xs:int; expected a whole number such as 42"),
        (status.clone(), "payd", "expected \"open\" or \"paid\"\n  rule  enumeration\n  help  did you mean \"paid\"?"),
        (restrict("string", "maxLength=1"), "éé", "\"éé\" has 2 characters, but its type allows at most 1"),
        (restrict("string", "pattern=[A-Z]"), "a", "\"a\" does not match the pattern [A-Z] of its type"),
        (SimpleType::list(money.clone()).unwrap(), "1 0.001", "in item 2 of the list, \"0.001\" has 3 fraction digits"),
        (SimpleType::union(vec![money, status]).unwrap(), "x", "expected Money or \"open\" or \"paid\""),
    ];
    for (simple, text, expected) in cases {
        let message = simple.validate(text, &mut ()).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn wrong_facets_are_refused() {
    let cases = [
        (builtin("int"), "maxLength=3", "does not apply to the base type xs:int"),
        (builtin("byte"), "maxInclusive=200", "allows more than the base type xs:byte"),
        (builtin("token"), "whiteSpace=preserve", "allows more than"),
        (builtin("int"), "enumeration=x", "\"x\" is not a valid xs:int"),
        (builtin("date"), "minInclusive=2025", "is not a valid xs:date"),
        (builtin("int"), "minInclusive=5;maxInclusive=4", "lower bound 5 is above the upper bound 4"),
        (builtin("string"), "minLength=5;maxLength=4", "minLength 5 is greater than maxLength 4"),
        (builtin("string"), "length=-1", "expected a whole number"),
        (builtin("string"), "length=1;length=1", "given twice"),
        (restrict("string", "!maxLength=5"), "maxLength=4", "changes a fixed facet"),
    ];
    for (base, facets, expected) in cases {
        let error = try_restrict(&base, facets).unwrap_err();
        assert!(error.message().contains(expected), "{error}");
    }
}

#[test]
fn integer_ranges_come_from_every_kind_of_facet() {
    assert_eq!(builtin("long").integer_range(), Some((i64::MIN, i64::MAX)));
    assert_eq!(builtin("unsignedLong").integer_range(), None);
    assert_eq!(restrict("positiveInteger", "totalDigits=3").integer_range(), Some((1, 999)));
    assert_eq!(restrict("integer", "minExclusive=-5;maxExclusive=5").integer_range(), Some((-4, 4)));
    assert_eq!(restrict("integer", "enumeration=7;enumeration=-2").integer_range(), Some((-2, 7)));
    assert_eq!(restrict("decimal", "totalDigits=3").integer_range(), None);
}

#[test]
fn days_and_their_numbers_correspond() {
    assert_eq!(Day { year: 2000, month: 3, day: 1 }.number(), 11_017);
    assert_eq!(Day::from_number(-719_163), Day { year: -1, month: 12, day: 31 });
    for number in (-1_000_000..1_000_000).step_by(37) {
        assert_eq!(Day::from_number(number).number(), number);
    }
}
