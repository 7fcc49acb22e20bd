//! DB2's annotated schema decomposition.

use super::{Case, assert_refused};
use crate::harness::{Scratch, on_both_databases};

const RECIPES: &str = r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:d="http://www.ibm.com/xmlns/prod/db2/xdb1">
<xs:annotation><xs:appinfo>
  <d:defaultSQLSchema>KITCHEN</d:defaultSQLSchema>
  <d:table><d:name>PERSON</d:name><d:rowSet>cooks</d:rowSet><d:rowSet>tasters</d:rowSet></d:table>
  <d:rowSetOperationOrder><d:order><d:rowSet>DISH</d:rowSet><d:rowSet>STEP</d:rowSet></d:order></d:rowSetOperationOrder>
</xs:appinfo></xs:annotation>
<xs:element name="menu"><xs:complexType><xs:sequence>
  <xs:element name="dish" maxOccurs="unbounded" d:rowSet="DISH" d:column="NO" d:expression="$DECOMP_ELEMENTID">
    <xs:annotation><xs:appinfo><d:rowSetMapping>
      <d:rowSet>STEP</d:rowSet><d:column>DISH</d:column><d:expression>$DECOMP_ELEMENTID</d:expression>
    </d:rowSetMapping></xs:appinfo></xs:annotation>
    <xs:complexType><xs:sequence>
      <xs:element name="step" maxOccurs="unbounded" d:rowSet="STEP" d:column="WORDS" d:contentHandling="stringValue" d:normalization="whitespaceStrip">
        <xs:annotation><xs:appinfo><d:rowSetMapping d:contentHandling="serializeSubtree">
          <d:rowSet>STEP</d:rowSet><d:column>MARKUP</d:column>
        </d:rowSetMapping></xs:appinfo></xs:annotation>
        <xs:complexType mixed="true">
          <xs:sequence><xs:element name="b" type="xs:string" minOccurs="0"/></xs:sequence>
          <xs:attribute name="minutes" type="xs:int" d:rowSet="STEP" d:condition="INTEGER($DECOMP_CONTENT) ^= 0"/>
        </xs:complexType>
      </xs:element>
      <xs:element name="title" type="xs:string" d:rowSet="DISH" d:column="TITLE" d:truncate="true"/>
      <xs:element name="cook" type="Person"/>
      <xs:element name="taster" type="Person" minOccurs="0"/>
    </xs:sequence></xs:complexType>
  </xs:element>
</xs:sequence></xs:complexType></xs:element>
<xs:complexType name="Person">
  <xs:attribute name="name" d:rowSet="cooks" d:column="NAME" d:locationPath="/menu/dish/cook/@name">
    <xs:annotation><xs:appinfo><d:rowSetMapping d:locationPath="/menu/dish/taster/@name">
      <d:rowSet>tasters</d:rowSet><d:column>NAME</d:column><d:expression>UCASE($DECOMP_CONTENT) CONCAT '!'</d:expression>
    </d:rowSetMapping></xs:appinfo></xs:annotation>
  </xs:attribute>
</xs:complexType>
</xs:schema>"#;

fn row_sets_make_rows(scratch: &Scratch) {
    Case {
        file: "menu.xsd",
        mapping: RECIPES,
        tables: "CREATE TABLE dish (no INTEGER PRIMARY KEY, title VARCHAR(4));
            CREATE TABLE step (dish INTEGER REFERENCES dish, words TEXT, markup TEXT)",
        document: r#"<menu><dish><step minutes="5"> Stir  <b>well</b></step><step minutes="0">Skip</step>
            <title>Porridge</title><cook name="Al"/><taster name="Bo"/></dish>
            <dish><step minutes="1">Eat</step><title>Fig</title><cook name="Cy"/></dish></menu>"#,
        expected: &[
            ("SELECT title, words FROM dish JOIN step ON dish = no ORDER BY no", "Porr|Stir well; Fig|Eat"),
            ("SELECT markup FROM step WHERE words = 'Eat'", "<step minutes=\"1\">Eat</step>"),
            ("SELECT name FROM person ORDER BY name", "Al; BO!; Cy"),
        ],
    }
    .check(scratch);
}

#[test]
fn faults_are_refused_at_their_lines() {
    let changes = [
        ("d:truncate", "d:trunkate", "did you mean truncate?"),
        ("\"stringValue\"", "\"string\"", "contentHandling cannot be"),
        (" d:column=\"TITLE\"", "", "where its value goes"),
        ("d:rowSet=\"DISH\" d:column=\"TITLE\"", "maxOccurs=\"2\" d:rowSet=\"STEP\" d:column=\"TITLE\"", "both repeat"),
        ("INTEGER($DECOMP_CONTENT)", "CURRENT SERVER", "CURRENT SERVER"),
    ];
    assert_refused("menu.xsd", RECIPES, &changes);
}

on_both_databases!(row_sets_make_rows);
