#!/usr/bin/env python3
"""Measure the Spark job beside Spark's own XML reader. Exits 1 unless the job is 3 times faster.

Both make the same tables from the same files, in one warm session with the same cores. The reader
is given its schema and parses each file once; it does not validate. Needs pyspark and Java.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import workloads
from measure import HERE, SCHEMA, timed
from pyspark import StorageLevel
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

sys.path.append(str(HERE.parent / "spark"))
import local
import xmap_job

TARGET = 3

ADDRESS = ["street", "city", "postcode", "country"]
PURCHASE = f"""_number long, _status string, placed timestamp, note string, tag array<string>,
    customer struct<name string, email string, address struct<{" string, ".join(ADDRESS)} string>>,
    item array<struct<_sku string, title string, quantity int, price decimal(38,18), ships date, gift boolean>>"""


def with_reader(spark: SparkSession, files: Path, out: Path) -> None:
    """A feed is one record, since a record cannot see the attributes of the elements around it."""
    feeds = spark.read.format("xml").option("rowTag", "feed").option("mode", "FAILFAST")
    parsed = feeds.schema(f"_source string, purchase array<struct<{PURCHASE}>>").load(f"file:{files}")
    parsed = parsed.withColumn("_doc", sql.monotonically_increasing_id()).persist(StorageLevel.MEMORY_AND_DISK)
    purchases = parsed.select("_doc", sql.posexplode("purchase").alias("_ord", "p")).selectExpr(
        "xxhash64(_doc, _ord) AS _id", "_doc", "_doc AS _parent", "_ord", "p.*"
    )

    def children(name: str, *columns: str) -> DataFrame:
        rows = purchases.select("_doc", sql.col("_id").alias("_parent"), sql.posexplode(name).alias("_ord", "c"))
        return rows.selectExpr(f"xxhash64(_parent, '{name}', _ord) AS _id", "_doc", "_parent", "_ord", *columns)

    tables = {
        "feed": parsed.selectExpr("_doc AS _id", "_doc", "_source AS source"),
        "purchase": purchases.selectExpr(
            *("_id", "_doc", "_parent", "_ord", "_number AS number", "_status AS status", "placed"),
            *("customer.name AS customer_name", "customer.email AS customer_email"),
            *(f"customer.address.{name} AS customer_address_{name}" for name in ADDRESS),
            "note",
        ),
        "item": children("item", "c._sku AS sku", "c.title", "c.quantity", "c.price", "c.ships", "c.gift"),
        "purchase_tag": children("tag", "c AS value"),
    }
    for name, table in tables.items():
        table.write.parquet(f"file:{out / name}")
    parsed.unpersist(blocking=True)


def with_job(spark: SparkSession, xmap: Path, files: Path, out: Path) -> None:
    xmap_job.run(spark, xmap_job.Job([files], xmap_job.Destination(parquet=out), xmap, SCHEMA, database=out.name))


def digest(spark: SparkSession, folder: Path) -> dict[str, tuple[object, ...]]:
    """Each table's count, and a checksum of its data columns."""
    digests = {}
    for name in ("feed", "purchase", "item", "purchase_tag"):
        table = spark.read.parquet(f"file:{folder / name}")
        data = sorted(column for column in table.columns if not column.startswith("_"))
        digests[name] = (*data, *table.select(sql.count("*"), sql.sum(sql.hash(*data))).collect()[0])
    return digests


def seconds(load: Callable[[], None]) -> float:
    start = time.perf_counter()
    load()
    return time.perf_counter() - start


def report(name: str, megabytes: float, taken: float) -> None:
    print(f"  {name:32} {taken:8.2f} s {megabytes / taken:8.1f} MB/s", flush=True)


def measure_alone(xmap: Path, files: Path, out: Path, megabytes: float) -> None:
    """The rate of one core, from which docs/scaling.md estimates a cluster's."""
    core = min(os.sched_getaffinity(0))
    figure = timed("taskset", "-c", core, xmap, "store", "-j1", "--schema", SCHEMA, "--parquet", out, files)
    report("xmap store --parquet, one core", megabytes, figure.seconds)
    written = sum(file.stat().st_size for file in out.rglob("*.parquet")) / 1e6
    print(f"  {figure.megabytes:.0f} MB peak; the Parquet files are {written / megabytes:.1%} of the XML")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xmap", type=Path, default=HERE.parent / "target/release/xmap")
    parser.add_argument("--files", type=int, default=200)
    parser.add_argument("--megabytes", type=float, default=400, help="of all files together")
    parser.add_argument("--cores", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--rounds", type=int, default=3, help="after one that warms the JVM up")
    given = parser.parse_args()
    xmap = given.xmap.resolve()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        orders = workloads.many_orders(folder / "in", given.files, int(given.megabytes * 1e6 / given.files))
        megabytes = sum(file.stat().st_size for file in orders.path.iterdir()) / 1e6
        print(f"{given.files} files, {megabytes:.0f} MB, {given.cores} cores", flush=True)
        measure_alone(xmap, orders.path, folder / "alone", megabytes)
        spark = local.session(folder, given.cores, memory="4g")
        ours, theirs = [], []
        for number in range(given.rounds + 1):
            job, reader = folder / f"job{number}", folder / f"reader{number}"
            ours.append(seconds(partial(with_job, spark, xmap, orders.path, job)))
            theirs.append(seconds(partial(with_reader, spark, orders.path, reader)))
            if number == 0:
                found, expected = digest(spark, job), digest(spark, reader)
                if found != expected or found["item"][-2] != orders.totals["items"]:
                    sys.exit(f"the tables differ:\n{found}\n{expected}")
            shutil.rmtree(job)
            shutil.rmtree(reader)
        spark.stop()
    report("the job", megabytes, job_time := statistics.median(ours[1:]))
    report("Spark's XML reader", megabytes, reader_time := statistics.median(theirs[1:]))
    factor = reader_time / job_time
    print(f"  {factor:.1f} times faster; at least {TARGET}: {'met' if factor >= TARGET else 'MISSED'}")
    return int(factor < TARGET)


if __name__ == "__main__":
    sys.exit(main())
