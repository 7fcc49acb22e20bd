use super::parse;

#[test]
fn an_expression_reads_back_as_it_is_written() {
    for query in [
        "/",
        "/a//b[@c = 'x' or not(d)][2]/../text()",
        "(//a | b)[last()]/following-sibling::p:*",
        "div div div mod -mod",
        "* * *",
        "(1 + 2) * 3 - (4 - 5) < 6 = true()",
        "a-b - c",
        ".//processing-instruction('x')",
    ] {
        assert_eq!(parse(query).unwrap().to_string(), query);
    }
    assert_eq!(
        parse("child::a/attribute::b[string-length() >.5]").unwrap().to_string(),
        "a/@b[string-length(.) > 0.5]"
    );
}

#[test]
fn an_error_points_at_its_place() {
    for (query, column, words) in [
        ("/a[b = ]", 8, "expected a path"),
        ("/é[b", 5, "expected `]`, but found the end"),
        ("/a/", 4, "expected a name"),
        ("a = 'x", 5, "no closing '"),
        ("count(1)", 7, "needs nodes"),
        ("a | 'b'", 5, "needs nodes"),
        ("substring('a')", 1, "2 or 3 arguments"),
        ("a/sibling::b", 3, "no axis"),
        ("a b", 3, "found `b`"),
        ("a # b", 3, "no meaning"),
        ("", 1, "the end of the query"),
    ] {
        let error = parse(query).unwrap_err();
        assert_eq!(error.column(), Some(column), "{error}");
        assert!(error.message().contains(words), "{error}");
    }
    assert_eq!(parse("contians(a, 'b')").unwrap_err().help(), Some("did you mean `contains`?"));
}

#[test]
fn deep_nesting_is_refused() {
    for query in ["(".repeat(50_000), "-".repeat(50_000), "1+".repeat(50_000), "a[".repeat(50_000)] {
        assert!(parse(&query).unwrap_err().message().contains("levels deep"));
    }
}
