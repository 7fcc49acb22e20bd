#!/usr/bin/env python3
"""Measure xmap beside its peers, and compare with its targets. Exits 1 if one is missed.

Needs GNU time, xmllint and lxml. GDAL (ogr2ogr) and xml2db run where they are installed.
"""

import argparse
import importlib.util
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from urllib.parse import urlsplit

import layouts
import members
import queries
import workloads
from measure import HERE, SCHEMA, Bench, Figure, numbers, psql, scratch, timed, xmllint
from workloads import Orders

Figures = dict[str, Figure]


@cache
def big_orders(folder: Path, megabytes: float) -> Orders:
    return workloads.orders(folder / f"orders-{megabytes:g}.xml", megabytes * 1e6)


def store(bench: Bench, orders: Orders, db: str) -> Figure:
    figure = timed(bench.xmap, "store", "--schema", SCHEMA, orders.path, "--db", db)
    orders.check(db)
    return figure


def store_and_export(bench: Bench, orders: Orders, label: str = "") -> Figures:
    figures = {}
    for name, server in bench.databases():
        with scratch(server) as db:
            figures[f"store {name}{label}"] = store(bench, orders, db)
            figures[f"export {name}{label}"] = timed(bench.xmap, "export", orders.path, "--db", db)
    return figures


def gmlas(document: Path, db: str) -> Figure:
    driver, target = "SQLite", db
    if "://" in db:
        url = urlsplit(db)
        keys = {"host": url.hostname, "port": url.port, "user": url.username, "dbname": url.path[1:]}
        driver, target = "PostgreSQL", "PG:" + " ".join(f"{key}={value}" for key, value in keys.items() if value)
    options = ["--config", "PG_USE_COPY", "YES", "-gt", "unlimited", "-oo", f"XSD={SCHEMA}"]
    return timed("ogr2ogr", *options, "-f", driver, target, f"GMLAS:{document}")


def one_document(bench: Bench) -> None:
    """One large document, beside xmllint and a hand-written lxml loader."""
    orders = big_orders(bench.folder, bench.megabytes)

    def one_round() -> Figures:
        figures = {"xmllint": xmllint(SCHEMA, orders.path)}
        with scratch(None) as db:
            figures["lxml"] = timed(sys.executable, HERE / "peer_lxml.py", orders.path, db)
        figures["validate"] = timed(bench.xmap, "validate", "--schema", SCHEMA, orders.path)
        return figures | store_and_export(bench, orders)

    figures = bench.medians(one_round)
    bench.ratio(figures, "store SQLite", "xmllint", 0.75)
    bench.ratio(figures, "store SQLite", "lxml", 0.2)
    bench.ratio(figures, "validate", "xmllint", 0.5)
    bench.ratio(figures, "export SQLite", "xmllint", 1.0)


def loaders(bench: Bench) -> None:
    """The same document, beside the general loaders GMLAS and xml2db."""
    orders = big_orders(bench.folder, bench.megabytes)

    def one_round() -> Figures:
        figures = {}
        for name, server in bench.databases():
            with scratch(server) as db:
                figures[f"store {name}"] = store(bench, orders, db)
            if shutil.which("ogr2ogr"):
                with scratch(server) as db:
                    figures[f"GMLAS {name}"] = gmlas(orders.path, db)
        if bench.server and importlib.util.find_spec("xml2db"):
            with scratch(bench.server) as db:
                url = "postgresql+psycopg2:" + db.split(":", 1)[1]
                figures["xml2db"] = timed(sys.executable, HERE / "peer_xml2db.py", SCHEMA, orders.path, url)
        return figures

    figures = bench.medians(one_round)
    bench.ratio(figures, "store SQLite", "GMLAS SQLite", 0.1)
    bench.ratio(figures, "store PostgreSQL", "GMLAS PostgreSQL", 0.05)
    bench.ratio(figures, "store PostgreSQL", "xml2db", 0.05)


def full_tables(bench: Bench) -> None:
    """A second document into PostgreSQL, beside psql's binary COPY of the same rows."""
    if not bench.server:
        print("  not run: needs --postgres")
        return
    orders, tables = big_orders(bench.folder, bench.megabytes), ["feed", "purchase", "item", "purchase_tag"]

    def copy(table: str, direction: str) -> str:
        rows = table if direction == "FROM" else f"(SELECT * FROM {table} WHERE _doc = 2)"
        return f"\\copy {rows} {direction} '{bench.folder / table}' (FORMAT binary)\n"

    def one_round() -> Figures:
        with scratch(bench.server) as db:
            store(bench, orders, db)
            ours = timed(bench.xmap, "store", orders.path, "--as", "again", "--db", db)
            orders.check(db, copies=2)
            psql(db, "".join(copy(table, "TO") for table in tables))
        script = bench.folder / "copy.sql"
        script.write_text("".join(copy(table, "FROM") for table in tables))
        with scratch(bench.server) as db:
            store(bench, orders, db)
            theirs = timed("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-1", "-f", script, db)
            orders.check(db, copies=2)
        return {"store again": ours, "psql COPY": theirs}

    bench.ratio(bench.medians(one_round), "store again", "psql COPY", 1.3)


def many_files(bench: Bench) -> None:
    """Files of 10 kB, beside the same bytes in one file."""
    one = big_orders(bench.folder, bench.megabytes)
    # The generator passes its size by half a purchase, on average.
    many = workloads.many_orders(bench.folder / "many", int(bench.megabytes * 100), 9_450)

    def one_round() -> Figures:
        figures = {}
        for name, server in bench.databases():
            for label, orders in [("one", one), ("many", many)]:
                with scratch(server) as db:
                    figures[f"{label} {name}"] = store(bench, orders, db)
        return figures

    figures = bench.medians(one_round)
    for name, _ in bench.databases():
        bench.ratio(figures, f"many {name}", f"one {name}", 2)


def tenfold(bench: Bench) -> None:
    """Time and memory for a document ten times as large."""
    small, large = big_orders(bench.folder, bench.megabytes), big_orders(bench.folder, bench.megabytes * 10)
    figures = bench.medians(lambda: store_and_export(bench, small) | store_and_export(bench, large, " x10"))
    for name in [name for name in figures if not name.endswith("x10")]:
        bench.ratio(figures, f"{name} x10", name, 11)
        bench.target(f"{name} x10, MB", figures[f"{name} x10"].megabytes, 64)


def per_member(bench: Bench) -> None:
    """Peak memory for each ID, key and member of a collection, on SQLite."""
    members.compare(bench)


def among_many(bench: Bench) -> None:
    """Exporting and deleting one small document among 100,000, and among 100."""
    folders = {count: workloads.many_orders(bench.folder / f"among-{count}", count, 1) for count in (100, 100_000)}

    def one_round(dbs: dict[int, str], name: str) -> Figures:
        figures = {}
        for count, db in dbs.items():
            document = folders[count].path / "000050.xml"
            for command in ("export", "delete"):
                figures[f"{command} {name} {count}"] = timed(bench.xmap, command, document, "--db", db)
            timed(bench.xmap, "store", document, "--db", db)
        return figures

    for name, server in bench.databases():
        with scratch(server) as few, scratch(server) as many:
            dbs = {100: few, 100_000: many}
            for count, db in dbs.items():
                store(bench, folders[count], db)
            figures = bench.medians(partial(one_round, dbs, name), rounds=15)
        for command in ("export", "delete"):
            bench.ratio(figures, f"{command} {name} 100000", f"{command} {name} 100", 2)


def standards(bench: Bench) -> None:
    """Real documents made large, and one small UBL invoice."""
    corpus = bench.corpus
    if not corpus:
        print("  not run: needs --corpus")
        return
    path = bench.folder / "standard.xml"

    def large(name: str, schema: Path, verify: list[bool]) -> Figures:
        with scratch(None) as db:
            ours = timed(bench.xmap, "store", "--schema", schema, path, "--db", db)
            if verify and verify.pop():
                timed(bench.xmap, "verify", path, "--db", db)
        return {f"store {name}": ours, "xmllint": xmllint(schema, path)}

    for standard in workloads.STANDARDS:
        standard.inflate(corpus, path, bench.megabytes * 1e6)
        figures = bench.medians(partial(large, standard.name, corpus / standard.schema, [True]))
        bench.ratio(figures, f"store {standard.name}", "xmllint", 1.5)

    def invoice(label: str, db: str) -> Figures:
        figure = timed(bench.xmap, "store", corpus / workloads.INVOICE, "--db", db)
        timed(bench.xmap, "delete", corpus / workloads.INVOICE, "--db", db)
        return {label: figure}

    for name, server in bench.databases():
        with scratch(server) as db:
            timed(bench.xmap, "apply", corpus / workloads.INVOICE_SCHEMA, "--root", "Invoice", "--db", db)
            label = f"one invoice {name}"
            bench.target(f"{label}, s", bench.medians(partial(invoice, label, db), rounds=15)[label].seconds, 0.1)


def xpath(bench: Bench) -> None:
    """Ten queries, against hand-written SQL and xmllint."""
    queries.compare(bench, big_orders(bench.folder, bench.megabytes).path)


def object_layout(bench: Bench) -> None:
    """One large document into PostgreSQL, under the object layout and the relational one."""
    if not bench.server:
        print("  not run: needs --postgres")
        return
    orders, sidecar = big_orders(bench.folder, bench.megabytes), bench.folder / "object.toml"
    sidecar.write_text(f"schema = '{SCHEMA}'\nlayout = 'object'\n")

    def one_round() -> Figures:
        with scratch(bench.server) as db:
            figures = {"store relational": store(bench, orders, db)}
        with scratch(bench.server) as db:
            figures["store object"] = timed(bench.xmap, "store", "--schema", sidecar, orders.path, "--db", db)
            orders.check(db, tags="purchase, unnest(tag)")
        return figures

    bench.ratio(bench.medians(one_round), "store object", "store relational", 1.5)


def all_layouts(bench: Bench) -> None:
    """Size and speed with the schema, with an inferred one, and in the edge layout."""
    layouts.compare(bench, big_orders(bench.folder, bench.megabytes))


def shared_rows(bench: Bench) -> None:
    """Items as a shared class, one row for each SKU, beside the plain load."""
    orders, sidecar = big_orders(bench.folder, bench.megabytes), bench.folder / "shared.toml"
    link = 'relationship = { parent = "items", cardinality = "manytoMany" }'
    sidecar.write_text(f'schema = "{SCHEMA}"\n[map.item]\nkey = ["sku"]\n{link}\n')

    def one_round() -> Figures:
        figures = {}
        for name, server in bench.databases():
            with scratch(server) as db:
                figures[f"plain {name}"] = store(bench, orders, db)
            with scratch(server) as db:
                figures[f"shared {name}"] = timed(bench.xmap, "store", "--schema", sidecar, orders.path, "--db", db)
                if numbers(db, "SELECT count(*) FROM purchase_items") != [orders.totals["items"]]:
                    sys.exit("the link table lacks items")
        return figures

    figures = bench.medians(one_round)
    for name, _ in bench.databases():
        bench.ratio(figures, f"shared {name}", f"plain {name}", 2)


ALL: list[Callable[[Bench], None]] = [
    one_document,
    loaders,
    full_tables,
    many_files,
    tenfold,
    per_member,
    among_many,
    standards,
    shared_rows,
    object_layout,
    xpath,
    all_layouts,
]
SECTIONS = {section.__name__.replace("_", "-"): section for section in ALL}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help="any of " + ", ".join(SECTIONS) + "; by default all")
    parser.add_argument("--xmap", type=Path, default=os.environ.get("XMAP", HERE.parent / "target/release/xmap"))
    parser.add_argument("--postgres", metavar="URL", help="a server on which to create scratch databases")
    parser.add_argument("--corpus", type=Path, metavar="DIR", help="real schemas and documents; see workloads.py")
    parser.add_argument("--megabytes", type=float, default=100)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.sections) - set(SECTIONS):
        parser.error(f"no such section: {', '.join(sorted(unknown))}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(options.xmap, Path(folder), options.postgres, options.corpus, options.megabytes, options.rounds)
        print(f"{options.megabytes:g} MB, {os.cpu_count()} cores, medians of {options.rounds}")
        for name in options.sections or SECTIONS:
            print(f"{name}: {SECTIONS[name].__doc__}", flush=True)
            SECTIONS[name](bench)
    print(f"{bench.missed} targets missed")
    return int(bench.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
