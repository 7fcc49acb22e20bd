//! A small schema and documents of any size for it, for the tests of loading.

use crate::harness::Scratch;

pub const SCHEMA: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="basket">
    <xs:complexType>
      <xs:sequence>
        <xs:element name="item" minOccurs="0" maxOccurs="unbounded">
          <xs:complexType>
            <xs:sequence>
              <xs:element name="label" type="xs:string"/>
              <xs:element name="quantity" type="xs:int"/>
            </xs:sequence>
          </xs:complexType>
        </xs:element>
      </xs:sequence>
      <xs:attribute name="code" type="xs:string" use="required"/>
    </xs:complexType>
  </xs:element>
</xs:schema>"#;

/// Items enough for several batches, so that the document is streamed to the writer.
pub const LARGE: usize = 3000;

/// A document with `items` items, each labelled with its code.
pub fn basket(code: &str, items: usize) -> String {
    let item = |number| format!("  <item><label>{code:.<400}</label><quantity>{number}</quantity></item>\n");
    format!("<basket code=\"{code}\">\n{}</basket>\n", (0..items).map(item).collect::<String>())
}

/// The same with a fault at its very end.
pub fn invalid_basket(code: &str, items: usize) -> String {
    basket(code, items).replace("</basket>", "<surprise/></basket>")
}

pub fn apply(scratch: &Scratch) {
    scratch.write("basket.xsd", SCHEMA);
    scratch.ok(&["apply", "basket.xsd"]);
}

/// Writes `in/000.xml` and so on, with the given numbers of items. Each one's code is its number.
pub fn write_baskets(scratch: &Scratch, sizes: impl IntoIterator<Item = usize>) {
    for (number, items) in sizes.into_iter().enumerate() {
        scratch.write(&format!("in/{number:03}.xml"), basket(&number.to_string(), items));
    }
}

/// The names of the stored documents, oldest first.
pub fn stored(scratch: &Scratch) -> Vec<String> {
    scratch.db.column("SELECT documentName FROM xmlSysDocuments ORDER BY documentId")
}

/// Requires that each document has just the rows that it was stored with, and that no other row exists.
#[track_caller]
pub fn assert_whole(scratch: &Scratch) {
    let rows = "(SELECT _id, _doc FROM basket UNION ALL SELECT _id, _doc FROM item)";
    let faults = [
        format!("{rows} r WHERE NOT EXISTS (SELECT 1 FROM xmlSysDocuments WHERE documentId = r._doc)"),
        format!("(SELECT _id FROM {rows} r GROUP BY _id HAVING count(*) > 1) clashes"),
        "item i WHERE NOT EXISTS (SELECT 1 FROM basket b WHERE b._id = i._parent AND b._doc = i._doc)".to_owned(),
        format!(
            "xmlSysDocuments WHERE rowCount = 0 OR rowCount <> (SELECT count(*) FROM {rows} r WHERE _doc = documentId)"
        ),
    ];
    for fault in faults {
        assert_eq!(scratch.db.count(&fault), 0, "{fault}");
    }
}
