"""Ten typical queries on the orders document, each beside the SQL that a person would write for it."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from measure import HERE, SCHEMA, Bench, Figure, psql, scratch, timed


@dataclass(frozen=True)
class Query:
    name: str
    # The test suite reads these lines, and requires each query to be wholly rewritten.
    xpath: str
    sql: str


ITEMS = "FROM purchase p JOIN item i ON i._parent = p._id"
BY_PURCHASE = "ORDER BY p._doc, p._ord"
BY_ITEM = BY_PURCHASE + ", i._ord"

QUERIES = [
    Query(
        name="by indexed number",
        xpath="/feed/purchase[@number = 400]/customer/name",
        sql=f"SELECT customer_name FROM purchase p WHERE number = 400 {BY_PURCHASE}",
    ),
    Query(
        name="join and filter",
        xpath="/feed/purchase[customer/address/city = 'Oslo']/item[price > 500]/title",
        sql=f"SELECT title {ITEMS} WHERE customer_address_city = 'Oslo' AND price > 500 {BY_ITEM}",
    ),
    Query(
        name="count",
        xpath="count(//item[quantity >= 20 and gift])",
        sql="SELECT _doc, count(*) FROM item WHERE quantity >= 20 AND gift IS NOT NULL GROUP BY _doc",
    ),
    Query(
        name="sum",
        xpath="sum(//purchase[@status = 'returned']/item/quantity)",
        sql=f"SELECT p._doc, sum(quantity) {ITEMS} WHERE status = 'returned' GROUP BY p._doc",
    ),
    Query(
        name="substring",
        xpath="//item[contains(title, 'oak lamp')]/@sku",
        sql=f"SELECT sku {ITEMS} WHERE title LIKE '%oak lamp%' {BY_ITEM}",
    ),
    Query(
        name="existence",
        xpath="/feed/purchase[tag = 'oak' and not(note)]/@number",
        sql="SELECT number FROM purchase p WHERE note IS NULL AND EXISTS"
        f" (SELECT 1 FROM purchase_tag t WHERE t._parent = p._id AND value = 'oak') {BY_PURCHASE}",
    ),
    Query(
        name="count of children",
        xpath="/feed/purchase[count(item) > 6]/customer/email",
        sql="SELECT customer_email FROM purchase p WHERE customer_email IS NOT NULL"
        f" AND (SELECT count(*) FROM item i WHERE i._parent = p._id) > 6 {BY_PURCHASE}",
    ),
    Query(
        name="last child",
        xpath="/feed/purchase[customer/address/country = 'PT']/item[last()]/price",
        sql=f"SELECT price {ITEMS} WHERE customer_address_country = 'PT'"
        f" AND i._ord = (SELECT max(_ord) FROM item WHERE _parent = p._id) {BY_PURCHASE}",
    ),
    Query(
        name="date range",
        xpath="//item[ships >= '2025-03-01' and ships < '2025-03-08']/title/text()",
        sql=f"SELECT title {ITEMS} WHERE ships >= '2025-03-01' AND ships < '2025-03-08' {BY_ITEM}",
    ),
    Query(
        name="whole elements",
        xpath="/feed/purchase[starts-with(customer/name, 'Buyer 123')]/customer",
        sql=f"SELECT * FROM purchase p WHERE customer_name LIKE 'Buyer 123%' {BY_PURCHASE}",
    ),
]

# xmllint binds no prefixes.
INDEXED_FOR_XMLLINT = "/*/*[@number = 400]/*[local-name() = 'customer']/*[local-name() = 'name']"
NOTHING = Query(name="start-up", xpath="true()", sql="SELECT 1")


def by_hand(db: str, sql: str) -> Figure:
    return timed("psql", "-XAtq", db, "-c", sql) if "://" in db else timed("sqlite3", db, sql)


def one_round(bench: Bench, db: str) -> dict[str, Figure]:
    figures = {}
    for query in [NOTHING, *QUERIES]:
        figures[query.name] = timed(bench.xmap, "query", query.xpath, "--db", db)
        figures[f"{query.name}, SQL"] = by_hand(db, query.sql)
    return figures


def compare(bench: Bench, document: Path) -> None:
    sidecar = bench.folder / "indexed.toml"
    shutil.copy(SCHEMA, bench.folder)
    sidecar.write_text(f'schema = "{SCHEMA.relative_to(HERE)}"\n[map."purchase/@number"]\nindex = true\n')
    peer = bench.medians(lambda: {"xmllint": timed("xmllint", "--xpath", INDEXED_FOR_XMLLINT, document)})
    for name, server in bench.databases():
        print(f" {name}")
        with scratch(server) as db:
            timed(bench.xmap, "store", "--schema", sidecar, document, "--db", db)
            if server:
                psql(db, "SET client_min_messages = error; VACUUM ANALYZE")
            figures = bench.medians(partial(one_round, bench, db))
        start_up = figures[NOTHING.name].seconds
        for query in QUERIES:
            ours, theirs = figures[query.name].seconds - start_up, figures[f"{query.name}, SQL"].seconds
            bench.target(f"{query.name}, less start-up / SQL", ours / theirs, 1.5)
        bench.ratio(figures | peer, QUERIES[0].name, "xmllint", 0.01)
