//! `xmap query`

use std::io::Write;

use clap::Args;
use serde_json::json;

use super::output::{Output, cannot_write, printable};
use super::{Context, Status};
use crate::api::QueryOptions;
use crate::error::Result;
use crate::query::{self, Answer, AnswerKind, Detail, Explanation};
use crate::xml::chars::is_ncname;

/// Answer an XPath 1.0 query from the tables
#[derive(Args)]
pub(super) struct Query {
    /// Such as "/feed/purchase[@status = 'open']/item[price > 500]/title"
    xpath: String,

    /// Bind a prefix to a namespace (repeatable); a name needs none where it is unambiguous
    #[arg(long, value_name = "PREFIX=URI", value_parser = binding)]
    ns: Vec<(String, String)>,

    /// Ask only this document, by name or id
    #[arg(long, value_name = "DOCUMENT")]
    document: Option<String>,

    /// Ask only the documents of this mapping
    #[arg(long, value_name = "NAME")]
    mapping: Option<String>,

    /// List the documents in which the query finds something or is true
    #[arg(long)]
    documents: bool,

    /// Print the SQL in place of the answer, and say which part of the query it leaves to xmap
    #[arg(long)]
    sql: bool,

    /// Evaluate the query on rebuilt documents, with no rewriting: slow, but a second opinion
    #[arg(long)]
    rebuild: bool,
}

fn binding(text: &str) -> Result<(String, String), String> {
    match text.split_once('=') {
        Some((prefix, namespace)) if is_ncname(prefix) => Ok((prefix.to_owned(), namespace.to_owned())),
        _ => Err("expected a prefix, = and a namespace, such as o=urn:example:orders".to_owned()),
    }
}

impl Query {
    pub(super) fn run(self, context: &mut Context) -> Result<Status> {
        let Query { xpath, ns, document, mapping, documents, sql, rebuild } = self;
        let query = query::Query::parse(&xpath)?;
        let query = if documents { query.as_boolean() } else { query };
        let (options, out) = (QueryOptions { namespaces: ns, document, mapping, rebuild }, &mut context.out);
        context.database.read(|snapshot| {
            let prepared = snapshot.prepare(&query, &options)?;
            prepared.warnings.iter().for_each(|warning| out.warn(warning));
            if sql {
                return print_sql(out, &prepared.explain());
            }
            let detail = Detail { element_values: out.json, element_xml: true, other_xml: out.json };
            let print = if documents { print_document } else { print_answer };
            prepared.run(snapshot.db, detail, documents, &mut |answer| print(out, answer))
        })?;
        Ok(Status::Done)
    }
}

fn print_document(out: &mut Output, answer: Answer<'_>) -> Result<()> {
    match answer.value {
        "true" if out.json => out.line(json!({ "document": answer.document })),
        "true" => out.line(printable(answer.document)),
        _ => Ok(()),
    }
}

fn print_answer(out: &mut Output, answer: Answer<'_>) -> Result<()> {
    if !out.json {
        let text = answer.xml.filter(|_| answer.kind == AnswerKind::Element).unwrap_or(answer.value);
        return out.write_all(text.as_bytes()).and_then(|()| out.write_all(b"\n")).map_err(cannot_write);
    }
    #[derive(serde::Serialize)]
    struct Line<'a> {
        document: &'a str,
        value: &'a str,
        #[serde(skip_serializing_if = "Option::is_none")]
        xml: Option<&'a str>,
    }
    let line = Line { document: answer.document, value: answer.value, xml: answer.xml };
    serde_json::to_writer(&mut *out, &line)
        .map_err(Into::into)
        .and_then(|()| out.write_all(b"\n"))
        .map_err(cannot_write)
}

fn print_sql(out: &mut Output, parts: &[Explanation]) -> Result<()> {
    let is_one_mapping = parts.iter().all(|part| part.mapping == parts[0].mapping);
    for (index, part) in parts.iter().enumerate() {
        if out.json {
            let (statement, parameters) = part.prepared().unzip();
            out.line(json!({
                "mapping": part.mapping, "xpath": part.xpath, "route": part.route, "notes": part.notes,
                "sql": part.sql(), "statement": statement, "parameters": parameters,
            }))?;
            continue;
        }
        let heading = if is_one_mapping { part.xpath.clone() } else { format!("{}: {}", part.mapping, part.xpath) };
        let comments = (parts.len() > 1).then_some(&heading).into_iter().chain(&part.notes);
        if index > 0 {
            out.line("")?;
        }
        // A line break in a literal must not end the comment.
        for line in comments.flat_map(|comment| comment.split(['\n', '\r'])) {
            out.line(format_args!("-- {line}"))?;
        }
        part.sql().map_or(Ok(()), |sql| out.line(format_args!("{sql};")))?;
    }
    Ok(())
}
