use super::*;

fn pattern(source: &str) -> Pattern {
    let mut pattern = Pattern::default();
    pattern.add_branch(source).unwrap();
    pattern
}

#[track_caller]
fn check(source: &str, matching: &[&str], others: &[&str]) {
    let pattern = pattern(source);
    for (texts, expected) in [(matching, true), (others, false)] {
        for text in texts {
            assert_eq!(pattern.matches(text), Some(expected), "{source} on {text:?}");
        }
    }
}

#[test]
fn patterns_are_anchored_and_have_no_anchors() {
    check("a|bc", &["a", "bc"], &["ab", "abc", "", "a\n"]);
    check("^a$", &["^a$"], &["a"]);
    check("", &[""], &["a"]);
    check("a|", &["a", ""], &["b"]);
    check(".", &["é", " "], &["\n", "\r", ""]);
}

#[test]
fn classes_negate_before_they_subtract() {
    check("[a-z-[aeiou]]+", &["xyz"], &["bad"]);
    check("[^a-z-[0-9]]", &["A"], &["a", "5"]);
    check("[a-z-[b-y-[m]]]", &["a", "m", "z"], &["b"]);
    check(r"[^\P{IsBasicLatin}]", &["a"], &["Ā"]);
    check("[-a][a-][a-c-_][+--[+]]", &["----", "aa_-"], &["aad-", "aaa+"]);
    check(r"[\w-\.]+", &["a-b.c"], &["a b"]);
}

#[test]
fn escapes_have_their_xsd_meanings() {
    check(r"\i\c*", &["_a-1", "é:b"], &["1a", "-"]);
    check(r"\w", &["a", "$", "٣"], &["_", "-", " "]);
    check(r"\d\s\S", &["٣\tx"], &["1\u{a0}x"]);
    check(r"\p{Lu}\P{Lu}\p{Zl}\p{IsGreek}\p{Sc}", &["Aa\u{2028}α€"], &["AA\u{2028}α€"]);
    check(r"\p{IsHighSurrogates}?", &[""], &["a"]);
    check(r"\/\u00e9", &["/é"], &["/e"]);
}

#[test]
fn large_counts_are_not_spelt_out() {
    let word = "é".repeat(3000);
    check(r"\w{1,4000}", &[&word], &[&word.repeat(2)]);
    check(r"(\w{1,3000} ?){1,2}\w{0,100000000000}!", &[&format!("{word} {word}!")], &[&format!("{word} a b c!")]);
    check("((a?){1000}){1000000}", &["", "aaa"], &["b"]);
    check("(ab|c){2000000000,}", &[], &["abc"]);
}

#[test]
fn a_hopeless_match_gives_up() {
    assert_eq!(pattern("(a|aa){90000}").matches(&"a".repeat(9000)), None);
}

#[test]
fn flaws_are_named_and_placed() {
    let deep = "(".repeat(100_000);
    let cases = [
        ("a**", "this * has nothing to repeat (at character 3)"),
        ("(a", "a ( is not closed"),
        ("a)", "closes nothing"),
        ("[a", "ends in the middle"),
        ("[]", "expected a character"),
        ("[z-a]", "runs backwards"),
        ("a{3,2}", "wrong order"),
        ("a{,2}", "expected a repeat"),
        ("(?:a)", "no (?...) groups"),
        (r"\b", r"no escape \b"),
        (r"\p{IsKlingon}", "IsKlingon is no Unicode category or block"),
        (&deep, "may nest 50 deep"),
        (&"[a-".repeat(1000), "may nest 50 deep"),
    ];
    for (source, expected) in cases {
        let error = Pattern::default().add_branch(source).unwrap_err();
        assert!(error.message().contains(expected), "{error}");
    }
}

#[test]
fn the_deepest_pattern_compiles() {
    check(&format!("{}a{}", "(b|c".repeat(50), ")*".repeat(50)), &["", "bcb"], &["d"]);
}

#[test]
fn random_patterns_never_panic_and_all_matchers_agree() {
    let pieces: Vec<&str> =
        r"a a b b é - . | ( ( ) ) [ ] [^ -[ [ab] [^a] a-b ? * + {2} {0,2} {1,} {0} { } , \ \d \S \p{ \p{Ll} \u 1 ^"
            .split(' ')
            .collect();
    let mut random = fastrand::Rng::with_seed(3);
    let (mut parsed, mut matched) = (0, 0);
    for _ in 0..4000 {
        let source: String = (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let mut pattern = Pattern::default();
        if pattern.add_branch(&source).is_err() {
            continue;
        }
        parsed += 1;
        let regex = pattern.compile(&classes::of([('\0', '\u{ff}')])).unwrap();
        for _ in 0..20 {
            let text: String =
                (0..random.usize(..5)).map(|_| ['a', 'a', 'b', 'é', '-', '1'][random.usize(..6)]).collect();
            let expected = regex.is_match(&text);
            assert_eq!(pattern.matches(&text), Some(expected), "{source} on {text:?}");
            assert_eq!(positions::matches(&pattern.branches, &text), Some(expected), "{source} on {text:?}");
            matched += usize::from(expected);
        }
    }
    assert!(parsed > 500 && matched > 500, "{parsed} patterns, {matched} matches");
}
