//! Writes an outline as an XML Schema that carries its mapping in annotations.

use super::{ColumnFacts, Outline};
use crate::front::appinfo::NAMESPACE;
use crate::relational::{SqlType, Storage};
use crate::xml::{XSD_NAMESPACE, escape_attribute};

struct Lines<'o, 'a> {
    outline: &'o Outline<'a>,
    storage: Storage,
    text: String,
}

impl Outline<'_> {
    pub(crate) fn annotated_xsd(&self, storage: Storage) -> String {
        let mut lines = Lines { outline: self, storage, text: String::new() };
        lines.add(0, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
        lines.add(0, &format!("<xs:schema xmlns:xs=\"{XSD_NAMESPACE}\" xmlns:m=\"{NAMESPACE}\">"));
        lines.add(1, &format!("<xs:element name=\"{}\">", self.root));
        lines.add(2, &annotation("<m:Wrapper/>"));
        lines.content(1, &[], &self.tops);
        lines.add(0, "</xs:schema>");
        lines.text
    }
}

impl Lines<'_, '_> {
    fn add(&mut self, depth: usize, line: &str) {
        self.text.extend(std::iter::repeat_n("  ", depth).chain([line, "\n"]));
    }

    /// The rest of an element that has been opened at `depth`.
    fn content(&mut self, depth: usize, values: &[String], tables: &[usize]) {
        self.add(depth + 1, "<xs:complexType><xs:sequence>");
        values.iter().for_each(|line| self.add(depth + 2, line));
        tables.iter().for_each(|&table| self.table(depth + 2, table));
        self.add(depth + 1, "</xs:sequence></xs:complexType>");
        self.add(depth, "</xs:element>");
    }

    fn table(&mut self, depth: usize, table: usize) {
        let outline = self.outline;
        let (facts, part) = (&outline.tables[table], outline.part(table));
        let mut said = format!("<m:Class{} existing=\"yes\"/>", attribute("name", &facts.class()));
        if let Some(key) = part.link {
            let (parent, child) = (key.target_columns.join(" "), key.columns.join(" "));
            said += &format!("<m:Relationship{}{}/>", attribute("parentKey", &parent), attribute("childKey", &child));
        }
        self.add(depth, &format!("<xs:element name=\"{}\" minOccurs=\"0\" maxOccurs=\"unbounded\">", part.element));
        self.add(depth + 1, &annotation(&said));
        let taken = part.children.iter().map(|&child| outline.part(child).element.clone()).collect();
        let value =
            |(element, column): (String, &ColumnFacts)| self.value(&element, &facts.column_name(&column.name), column);
        let values: Vec<String> = outline.values(table, taken).into_iter().flat_map(value).collect();
        self.content(depth, &values, &part.children);
    }

    fn value(&self, element: &str, name: &str, column: &ColumnFacts) -> [String; 3] {
        let occurs = match (column.not_null, column.has_default && !column.is_computed) {
            (true, _) => "",
            // Leaving it out could be taken as asking for the default.
            (false, true) => " nillable=\"true\"",
            (false, false) => " minOccurs=\"0\"",
        };
        let mut said = attribute("name", name);
        said.extend(column.conversion.iter().map(|sql| attribute("sql", sql)));
        said.extend(column.is_computed.then_some(" generate=\"yes\""));
        [
            format!("<xs:element name=\"{element}\" type=\"xs:{}\"{occurs}>", self.type_name(&column.sql_type)),
            format!("  {}", annotation(&format!("<m:Column{said}/>"))),
            "</xs:element>".to_owned(),
        ]
    }

    fn type_name(&self, sql_type: &SqlType) -> &'static str {
        let Storage { native_times, ieee_floats, exact_decimals, .. } = self.storage;
        match sql_type {
            SqlType::Boolean => "boolean",
            SqlType::SmallInt if exact_decimals => "short",
            SqlType::Integer if exact_decimals => "int",
            SqlType::SmallInt | SqlType::Integer | SqlType::BigInt => "long",
            SqlType::Numeric(_) => "decimal",
            SqlType::Real if ieee_floats => "float",
            SqlType::Real | SqlType::Double => "double",
            SqlType::Date => "date",
            // Where times are text, an XSD type would respell them.
            SqlType::Time if native_times => "time",
            SqlType::Timestamp | SqlType::TimestampTz if native_times => "dateTime",
            SqlType::Binary => "base64Binary",
            _ => "string",
        }
    }
}

fn annotation(content: &str) -> String {
    format!("<xs:annotation><xs:appinfo>{content}</xs:appinfo></xs:annotation>")
}

fn attribute(name: &str, value: &str) -> String {
    let mut text = format!(" {name}=\"");
    escape_attribute(&mut text, value);
    text + "\""
}
