"""What xmap must remember of each element: an ID, a key, or its place in a declared collection."""

from pathlib import Path

from measure import Bench, numbers, scratch, timed

SCHEMA = """<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">
  <xs:element name="list">
    <xs:complexType><xs:sequence>
      <xs:element name="entry" maxOccurs="unbounded">
        <xs:annotation><xs:appinfo>{annotation}</xs:appinfo></xs:annotation>
        <xs:complexType><xs:attribute name="code" type="{type}" use="required"/></xs:complexType>
      </xs:element>
    </xs:sequence></xs:complexType>{key}
  </xs:element>
</xs:schema>
"""
PLAIN = {"annotation": "", "type": "xs:NCName", "key": ""}
KINDS = {
    "ID": {"type": "xs:ID"},
    "xs:key": {"key": '<xs:key name="code"><xs:selector xpath="entry"/><xs:field xpath="@code"/></xs:key>'},
    "collection": {"annotation": '<Relationship parent="entries"/>'},
}
COUNT = 2_000_000


def peak_megabytes(bench: Bench, document: Path, choices: dict[str, str]) -> float:
    schema = bench.folder / "members.xsd"
    schema.write_text(SCHEMA.format_map(PLAIN | choices))
    with scratch(None) as db:
        figure = timed(bench.xmap, "store", "--schema", schema, document, "--db", db)
        if numbers(db, "SELECT count(*) FROM entry") != [COUNT]:
            raise SystemExit("the table lacks entries")
    return figure.megabytes


def compare(bench: Bench) -> None:
    document = bench.folder / "members.xml"
    document.write_text("<list>" + "".join(f'<entry code="e{number}"/>' for number in range(COUNT)) + "</list>")
    plain = peak_megabytes(bench, document, {})
    for name, choices in KINDS.items():
        extra = (peak_megabytes(bench, document, choices) - plain) * 2**20
        print(f"  {name:44} {extra / COUNT:8.0f} bytes for each of {COUNT:,}", flush=True)
