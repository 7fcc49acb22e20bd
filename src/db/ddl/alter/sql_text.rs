//! Just enough reading of SQL for a database that keeps its definitions as text.

/// Words, quoted names, literals, comments and single characters, which together are the text.
fn tokens(sql: &str) -> impl Iterator<Item = &str> {
    let mut rest = sql;
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let through = |start: usize, end: &str| rest[start..].find(end).map_or(rest.len(), |at| start + at + end.len());
        let length = match first {
            '\'' | '"' | '`' => quoted_length(rest, first),
            '[' => through(1, "]"),
            '-' if rest.starts_with("--") => through(2, "\n"),
            '/' if rest.starts_with("/*") => through(2, "*/"),
            _ if is_in_word(first) => rest.find(|next| !is_in_word(next)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, tail) = rest.split_at(length);
        rest = tail;
        Some(token)
    })
}

fn is_in_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '_' | '$') || !character.is_ascii()
}

/// A doubled quote stands for itself.
fn quoted_length(text: &str, quote: char) -> usize {
    let mut end = 0;
    while text[end..].starts_with(quote) {
        end = text[end + 1..].find(quote).map_or(text.len(), |at| end + at + 2);
    }
    end
}

/// Every word and quoted name, in lower case.
pub(super) fn names(sql: &str) -> impl Iterator<Item = String> {
    tokens(sql).filter_map(|token| match token.chars().next()? {
        quote @ ('"' | '`' | '[') => {
            let inside = token.get(1..token.len() - 1)?;
            Some(if quote == '"' { inside.replace("\"\"", "\"") } else { inside.to_owned() }.to_lowercase())
        }
        first => is_in_word(first).then(|| token.to_lowercase()),
    })
}

/// The columns and constraints of a `CREATE TABLE`, each as written but for `--` comments.
pub(super) fn table_items(sql: &str) -> Vec<String> {
    let mut items = vec![String::new()];
    let mut depth = 0_usize;
    for token in tokens(sql).skip_while(|&token| token != "(").skip(1) {
        match token {
            ")" if depth == 0 => break,
            "," if depth == 0 => {
                items.push(String::new());
                continue;
            }
            "(" => depth += 1,
            ")" => depth -= 1,
            _ => {}
        }
        if let Some(item) = items.last_mut() {
            item.push_str(if token.starts_with("--") { " " } else { token });
        }
    }
    items.iter().map(|item| item.trim().to_owned()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_in_quotes_comments_and_parentheses_end_no_item() {
        let sql =
            "CREATE TABLE \"a(\" ( /* x, y */ n NUMERIC(5,2), \"b,\"\"\" TEXT DEFAULT ',''' -- c, d\n, CHECK (n > 0))";
        assert_eq!(table_items(sql), ["/* x, y */ n NUMERIC(5,2)", "\"b,\"\"\" TEXT DEFAULT ','''", "CHECK (n > 0)"]);
    }

    #[test]
    fn literals_and_comments_hold_no_names() {
        let found: Vec<String> = names("SELECT \"A\"\"b\", [c d], 'e' /* f */ FROM g.h").collect();
        assert_eq!(found, ["select", "a\"b", "c d", "from", "g", "h"]);
    }
}
