"""The orders document under its schema, under an inferred one, and in the edge layout."""

from pathlib import Path

from measure import SCHEMA, Bench, Figure, numbers, psql, scratch, timed
from workloads import Orders

LAYOUTS = {"schema": ["--schema", str(SCHEMA)], "inferred": ["--infer"], "edge": ["--edge"]}
XPATH = "/feed/purchase[customer/address/city = 'Oslo']/item/title"


def stored_bytes(db: str) -> int:
    if "://" not in db:
        return Path(db).stat().st_size
    tables = "FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace"
    return numbers(db, f"SELECT sum(pg_total_relation_size(oid)) {tables}")[0]


def check(orders: Orders, layout: str, db: str) -> None:
    if layout != "edge":
        orders.check(db)
    elif numbers(db, "SELECT count(*) FROM edge WHERE name = 'item'") != [orders.totals["items"]]:
        raise SystemExit("the edge table lacks items")


def compare(bench: Bench, orders: Orders) -> None:
    sizes: dict[str, int] = {}

    def one_round() -> dict[str, Figure]:
        figures = {}
        for name, server in bench.databases():
            for layout, options in LAYOUTS.items():
                label = f"{layout} {name}"
                with scratch(server) as db:
                    figures[f"store {label}"] = timed(bench.xmap, "store", *options, orders.path, "--db", db)
                    check(orders, layout, db)
                    if server:
                        psql(db, "SET client_min_messages = error; VACUUM ANALYZE")
                    sizes[label] = stored_bytes(db)
                    figures[f"export {label}"] = timed(bench.xmap, "export", orders.path, "--db", db)
                    figures[f"query {label}"] = timed(bench.xmap, "query", XPATH, "--db", db)
        return figures

    bench.medians(one_round)
    for label, size in sizes.items():
        print(f"  {'size ' + label:44} {size / 1e6:8.1f} MB {size / orders.path.stat().st_size:5.2f} times the XML")
