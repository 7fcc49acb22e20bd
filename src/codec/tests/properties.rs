use fastrand::Rng;

use super::*;
use crate::mapping::ValueKind as Kind;

const COLUMNS: [(Kind, &str); 11] = [
    (Kind::Integer, "smallint|bigint|numeric|!text|!real|!boolean|bigint[]"),
    (Kind::Decimal, "numeric|!numeric(8,3)|!integer|!double|!real|!char(12)|numeric[]"),
    (Kind::Float, "real|!double|!numeric|real[]"),
    (Kind::Double, "double|!real|!bigint|!numeric|double[]"),
    (Kind::Boolean, "boolean|!integer|!numeric|!real|boolean[]"),
    (Kind::Date, "date|!timestamp|!timestamptz|date[]"),
    (Kind::Time, "time|!time(3)|time[]"),
    (Kind::DateTime, "timestamptz|!timestamp|!date|!timestamptz(3)|timestamptz[]"),
    (Kind::HexBinary, "bytea|!varchar(6)|bytea[]"),
    (Kind::Base64Binary, "bytea|bytea[]"),
    (Kind::String, "text|!char(9)|!numeric|!double|!timestamptz|!date|!time|!bytea|text[]"),
];

/// One of the choices that have `|` between them.
fn pick<'a>(random: &mut Rng, choices: &'a str) -> &'a str {
    let choices: Vec<&str> = choices.split('|').collect();
    choices[random.usize(..choices.len())]
}

fn sample(random: &mut Rng, kind: Kind) -> String {
    let digits = |random: &mut Rng| -> String {
        let longest = [2, 4, 22][random.usize(..3)];
        (0..random.usize(..longest)).map(|_| if random.u8(..4) == 0 { '0' } else { random.digit(10) }).collect()
    };
    let date = |random: &mut Rng| {
        let year = pick(random, "2025|2025|1850|0001|-0001|12345|-9999|400000");
        format!("{year}-{}", pick(random, "01-01|03-30|10-26|12-31"))
    };
    let time = |random: &mut Rng| {
        let clock = pick(random, "00:00:00|02:30:00|23:59:59|24:00:00");
        format!("{clock}{}", pick(random, "||.0|.5|.120|.123456|.1234567|.500000000"))
    };
    let zone = pick(random, "||Z|+00:00|-00:00|+01:00|-14:00");
    match kind {
        Kind::Integer => format!("{}{}", pick(random, "|||-|+"), digits(random)),
        Kind::Decimal => format!("{}{}{}", sample(random, Kind::Integer), pick(random, ".|.|"), digits(random)),
        Kind::Float | Kind::Double if random.u8(..20) == 0 => pick(random, "INF|-INF|NaN|-0.0").to_owned(),
        Kind::Float | Kind::Double => {
            sample(random, Kind::Decimal) + pick(random, "|||E0|e3|e+03|E-7|e-45|E39|e-320|E400")
        }
        Kind::Boolean => pick(random, "true|false|1|0|yes").to_owned(),
        Kind::Date => date(random) + zone,
        Kind::Time => time(random) + zone,
        Kind::DateTime => format!("{}T{}{zone}", date(random), time(random)),
        Kind::HexBinary => (0..random.usize(..4)).map(|_| pick(random, "00|0a|FF|19")).collect(),
        Kind::Base64Binary => (0..random.usize(..5)).map(|_| pick(random, "QUJD|QUJD\n|QU JD|ab+/\n  |QQ==")).collect(),
        Kind::String => {
            let kind = COLUMNS[random.usize(..COLUMNS.len() - 1)].0;
            sample(random, kind) + pick(random, "||||é|\"\\")
        }
    }
}

fn text(random: &mut Rng, kind: Kind, is_list: bool) -> String {
    let count = if is_list { random.usize(..4) } else { 1 };
    let separator = pick(random, " | |\n  |\t \t");
    let items: Vec<String> = (0..count).map(|_| sample(random, kind)).collect();
    let [lead, trail] = [(); 2].map(|()| pick(random, "||||||| |\n\t|\t "));
    format!("{lead}{}{trail}", items.join(separator))
}

/// Checks every promise of `encode` for one text, and returns its style.
fn check_round_trip(codec: &Codec, text: &str, habit: Style, scratch: &mut Scratch) -> Option<Style> {
    let context = format!("{text:?} as {:?} in {} after {habit}, {:?}", codec.kind, codec.sql_type, codec.storage);
    let Ok(Encoded { value, style, fit }) = codec.encode(text, habit, scratch) else {
        assert!(codec.declared, "{context}");
        return None;
    };
    assert!(!(codec.declared && fit == Fit::Nearest), "{context}");
    let cell = read_back(codec, value);
    let cell = cell.get(0, 0);
    assert!(codec.stands_for(text, cell), "{context}");
    if cell.is_null() {
        assert_eq!(style, None, "{context}");
        return None;
    }
    let in_habit = printed(codec, cell, habit);
    // A zone that cannot show the cell is replaced in print, and a guess may name the replacement.
    if in_habit == text && fit == Fit::Exact && habit.zone.is_none() {
        assert_eq!(style, Some(habit), "{context}");
    }
    if fit == Fit::Exact {
        assert!(codec.stands_for(&in_habit, cell), "{in_habit:?} changes the value of {context}");
    }
    let style = style?;
    assert_eq!(printed(codec, cell, style), text, "{context}");
    assert_eq!(Style::parse(&style.to_string()), Some(style), "{context}");
    Some(style)
}

#[test]
fn every_text_comes_back_by_its_style_or_as_a_literal() {
    let (mut random, mut scratch) = (Rng::with_seed(5), Scratch::default());
    for (kind, columns) in COLUMNS {
        for column in columns.split('|') {
            let mut styled = 0;
            for storage in [SQLITE, POSTGRES, PARQUET] {
                let codec = codec(kind, column, storage);
                let mut habit = Style::default();
                for _ in 0..400 {
                    let text = text(&mut random, kind, codec.list);
                    if let Some(style) = check_round_trip(&codec, &text, habit, &mut scratch) {
                        styled += 1;
                        habit = if random.u8(..4) == 0 { Style::default() } else { style };
                    }
                }
            }
            assert!(styled > 0, "no {kind:?} in {column} had a style");
        }
    }
}

#[test]
fn any_cell_prints_in_any_column() {
    let cells = [
        Value::Bool(true),
        Value::Int(i64::MIN),
        Value::Int(i64::MAX),
        Value::Float(f64::MAX),
        Value::Float(f64::NAN),
        Value::Decimal("-Infinity"),
        Value::Text("1e999999999999"),
        Value::Text("é é+éé"),
        Value::Bytes(&[255]),
        Value::Date(i32::MIN),
        Value::Time(i64::MAX),
        Value::Timestamp(i64::MIN),
        Value::Timestamp(i64::MAX),
        Value::Array("[1,\"x\""),
    ];
    for (kind, columns) in COLUMNS {
        for codec in
            columns.split('|').flat_map(|column| [SQLITE, POSTGRES].map(|storage| codec(kind, column, storage)))
        {
            for (cell, style) in
                cells.into_iter().flat_map(|cell| ["a", "L", "p9w0g1e0-14:00r1:1.1"].map(|style| (cell, style)))
            {
                let text = printed(&codec, cell, Style::parse(style).unwrap());
                assert!((1..400).contains(&text.len()), "{cell:?} in {} gave {text:?}", codec.sql_type);
            }
        }
    }
}
