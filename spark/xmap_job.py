"""Store XML files with xmap on a Spark cluster, into a Parquet folder or into PostgreSQL.

    spark-submit spark/xmap_job.py --schema orders.xsd --parquet /lake/orders /data/orders

The driver applies the mapping, which puts it into the destination's catalog. Each task then runs
`xmap store` on its share of the files. xmap skips what is stored already, so a task may run any
number of times, also twice at once. Inputs and folder must have the same path on every machine.
"""

import argparse
import gzip
import heapq
import json
import math
import os
import shutil
import subprocess
import sys
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyspark import SparkFiles
from pyspark.sql import SparkSession

# Bytes of input for one task: enough to make good Parquet files, little enough to repeat.
TASK_BYTES = 1_000_000_000
# What a file costs whatever its size, in bytes of input.
FILE_COST = 10_000
# Bytes of file names on one command line, which Linux limits to about 2 MB.
COMMAND_BYTES = 500_000
SHARDS = 90_000
REGISTERING_THREADS = 8
# Markup that lies beside documents without being one.
COMPANIONS = {".xsd", ".dtd", ".ent", ".mod", ".xdr", ".dad", ".sch", ".xsl", ".xslt", ".html", ".htm"}

REFUSED = "xmap_refused"
REFUSED_COLUMNS = (
    "job string, document string, kind string, message string, "
    "line long, column long, path string, rule string, help string"
)

# One line of xmap's --json output.
Record = dict[str, Any]


class XmapError(RuntimeError):
    """xmap failed as a whole, as opposed to refusing a document."""


@dataclass(frozen=True)
class Destination:
    """Exactly one of the two is set."""

    parquet: Path | None = None
    # It may hold a password, so it is never printed, nor put on xmap's command line.
    db: str | None = field(default=None, repr=False)

    def run(self, xmap: str, arguments: Sequence[str]) -> list[Record]:
        where = ["--parquet", str(self.parquet)] if self.parquet else []
        environment = {**os.environ, "XMAP_DB": self.db} if self.db else None
        command = [xmap, "--json", *where, *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, encoding="utf-8", check=False)
        # A killed process may leave half a line, and a name may hold other line ends than \n.
        records: list[Record] = [json.loads(line) for line in done.stdout.split("\n")[:-1]]
        has_failed = any("error" in record and "document" not in record for record in records)
        if has_failed or (done.returncode != 0 and not has_gone_through(records, done.returncode)):
            raise XmapError(f"xmap {arguments[0]} exited with {done.returncode}: {done.stderr[-2000:].strip()}")
        return records


def has_gone_through(records: Sequence[Record], status: int) -> bool:
    """Whether a run that did not exit with 0 only refused documents: invalid (1) or unreadable (4)."""
    return status in (1, 4) and any("summary" in record for record in records)


@dataclass(frozen=True)
class Job:
    inputs: Sequence[Path]
    destination: Destination
    xmap: Path
    schema: Path
    apply_options: Sequence[str] = ()
    store_options: Sequence[str] = ()
    # By default one for each core of the cluster, or more where they would exceed TASK_BYTES.
    tasks: int | None = None
    first_shard: int = 0
    # The Spark SQL database in which the tables are registered.
    database: str = "default"
    # Where refusals are kept; by default beside the Parquet tables, or in the working folder.
    refused: Path | None = None


@dataclass
class Outcome:
    """What the last attempt of each task saw. What an earlier attempt stored counts as skipped."""

    counts: Counter[str] = field(default_factory=Counter)
    refusals: list[Record] = field(default_factory=list)

    def merge(self, other: "Outcome") -> "Outcome":
        self.counts.update(other.counts)
        self.refusals.extend(other.refusals)
        return self


@dataclass
class Files:
    """Finds the inputs by the rules of `xmap store`, which takes whatever a task names as a document."""

    # By absolute path, which becomes the document's name.
    sizes: dict[str, int] = field(default_factory=dict)
    not_xml: int = 0

    def add(self, path: str, above: frozenset[str] = frozenset()) -> None:
        if not os.path.isdir(path):
            # xmap refuses a file that is missing, which gives it a row among the refusals.
            self.sizes[path] = os.path.getsize(path) if os.path.exists(path) else 0
        elif (real := os.path.realpath(path)) not in above:
            for inner in (os.path.join(path, name) for name in os.listdir(path) if not name.startswith(".")):
                if os.path.isdir(inner) or is_document(inner):
                    self.add(inner, above | {real})
                else:
                    self.not_xml += 1


def is_document(path: str) -> bool:
    if os.path.exists(path) and not os.path.isfile(path):
        return False
    extension = os.path.splitext(path.removesuffix(".gz"))[1].lower()
    if extension in (".xml", ".zip") or extension in COMPANIONS:
        return extension not in COMPANIONS
    try:
        with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as file:
            return file.read(1024).lstrip(b" \t\r\n\0\xef\xbb\xbf\xfe\xff").startswith(b"<")
    except (OSError, EOFError, zlib.error):
        # It stays, to be refused with the reason.
        return True


def balance(sizes: dict[str, int], tasks: int) -> list[list[str]]:
    """Largest file first, each to the share that is lightest so far."""
    shares: list[list[str]] = [[] for _ in range(min(tasks, len(sizes)))]
    loads = [(0, number) for number in range(len(shares))]
    for name in sorted(sizes, key=lambda name: (-sizes[name], name)):
        load, number = loads[0]
        shares[number].append(name)
        heapq.heapreplace(loads, (load + sizes[name] + FILE_COST, number))
    return [sorted(share) for share in shares]


def command_lines(files: Iterable[str]) -> Iterator[list[str]]:
    line: list[str] = []
    length = 0
    for name in files:
        line.append(name)
        length += len(os.fsencode(name)) + 1
        if length >= COMMAND_BYTES:
            yield line
            line, length = [], 0
    if line:
        yield line


@dataclass(frozen=True)
class Task:
    """Runs on an executor. The shard depends on the share alone, so that all attempts use the same."""

    binary: str
    destination: Destination
    options: Sequence[str]

    def __call__(self, share: tuple[int, list[str]]) -> Outcome:
        shard, files = share
        options = [*self.options, *(["--shard", str(shard)] if self.destination.parquet else [])]
        outcome = Outcome()
        for names in command_lines(files):
            for record in self.destination.run(SparkFiles.get(self.binary), ["store", *options, "--", *names]):
                outcome.counts.update(record.get("summary", {}))
                if record.get("status") == "refused":
                    outcome.refusals.append({**record["error"], "document": record["document"]})
        return outcome


def run(spark: SparkSession, job: Job) -> Outcome:
    context = spark.sparkContext
    files = Files()
    for path in job.inputs:
        files.add(os.path.abspath(path))
    if not files.sizes:
        raise XmapError("the inputs hold no XML document")
    work = sum(files.sizes.values()) + FILE_COST * len(files.sizes)
    usual = max(context.defaultParallelism, math.ceil(work / TASK_BYTES))
    shares = balance(files.sizes, job.tasks or min(usual, SHARDS))
    if job.destination.parquet and job.first_shard + len(shares) > SHARDS:
        raise XmapError(f"{len(shares)} tasks from shard {job.first_shard} on pass the last shard, {SHARDS - 1}")

    applied = job.destination.run(str(job.xmap), ["apply", *job.apply_options, "--", str(job.schema)])[-1]
    for notice in applied["notices"]:
        print(f"notice: {notice}", file=sys.stderr)
    context.addFile(str(job.xmap))
    # Where another program has imported this module, the executors must import it too.
    if __name__ != "__main__":
        context.addPyFile(__file__)
    cores = context.getConf().get("spark.task.cpus") or "1"
    options = ["--keep-going", f"--mapping={applied['mapping']}", f"--jobs={cores}", *job.store_options]
    tasks = context.parallelize(list(enumerate(shares, job.first_shard)), len(shares))
    outcome = tasks.map(Task(job.xmap.name, job.destination, options)).fold(Outcome(), Outcome.merge)
    outcome.counts["skipped"] += files.not_xml

    spark.sql(f"CREATE DATABASE IF NOT EXISTS {quoted(job.database)}")
    if folder := job.destination.parquet:
        tables = [*applied["tables"], "xmlSysDocuments"]
        # Spark runs a small job to learn each table's columns, and a standard has hundreds of tables.
        with ThreadPoolExecutor(REGISTERING_THREADS) as pool:
            list(pool.map(lambda table: register(spark, job.database, table, folder / table), tables))
    keep_refusals(spark, job, outcome.refusals)
    return outcome


def keep_refusals(spark: SparkSession, job: Job, refusals: Sequence[Record]) -> None:
    """Adds to those of earlier jobs."""
    folder = (job.refused or (job.destination.parquet or Path()) / REFUSED).absolute()
    if refusals or not folder.exists():
        names = [column.split()[0] for column in REFUSED_COLUMNS.split(", ")]
        job_id = spark.sparkContext.applicationId
        rows = [[{**refusal, "job": job_id}[name] for name in names] for refusal in refusals]
        spark.createDataFrame(rows, REFUSED_COLUMNS).coalesce(1).write.mode("append").parquet(f"file:{folder}")
    register(spark, job.database, REFUSED, folder)


def register(spark: SparkSession, database: str, table: str, folder: Path) -> None:
    """Never takes a name over from a table that lies elsewhere."""
    name = f"{quoted(database)}.{quoted(table)}"
    if not spark.catalog.tableExists(name):
        spark.catalog.createTable(name, path=f"file:{folder}", source="parquet")
        return
    spark.catalog.refreshTable(name)
    # Its columns come first, and one of them may be named Location too.
    locations = [row[1] for row in spark.sql(f"DESCRIBE TABLE EXTENDED {name}").collect() if row[0] == "Location"]
    if not locations or Path(locations[-1].removeprefix("file:")) != folder:
        raise XmapError(f"the documents are stored, but the table {name} lies elsewhere; run again with --database")


def quoted(name: str) -> str:
    return "`" + name.replace("`", "``") + "`"


def parse_arguments(arguments: Sequence[str]) -> Job:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT", help="files, folders, .gz or .zip files")
    add("--schema", required=True, type=Path, help="a schema or a sidecar, which only the driver reads")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--parquet", type=Path, metavar="DIR", help="a folder that all machines share")
    where.add_argument("--db", default=os.environ.get("XMAP_DB"), metavar="URL", help="postgres://... [$XMAP_DB]")
    add("--xmap", type=Path, default=shutil.which("xmap"), metavar="FILE", help="the binary to ship [from $PATH]")
    add("--tasks", type=int, metavar="N", help="[one for each core, or for each GB if that is more]")
    add("--first-shard", type=int, default=0, metavar="N", help="keeps clear of another job's shards [0]")
    add("--database", default="default", metavar="NAME", help="the Spark SQL database for the tables [default]")
    add("--refused", type=Path, metavar="DIR", help=f"[{REFUSED} in the Parquet folder, or in the working folder]")
    add("--apply-option", action="append", default=[], metavar="OPTION", help="such as --apply-option=--lax")
    add("--store-option", action="append", default=[], metavar="OPTION", help="such as --store-option=--replace")
    given = parser.parse_args(arguments)
    if not given.parquet and not (given.db or "").startswith(("postgres://", "postgresql://")):
        parser.error("give --parquet DIR, or a postgres:// URL as --db or $XMAP_DB")
    if given.parquet and ":/" in str(given.parquet):
        parser.error("--parquet takes the path of a folder that all machines have mounted, not a URL")
    if not given.xmap or not given.xmap.is_file():
        parser.error("cannot find the xmap binary; name it with --xmap")
    if (given.tasks is not None and given.tasks < 1) or given.first_shard < 0:
        parser.error("--tasks starts at 1, and --first-shard at 0")
    folder = given.parquet and Path(os.path.abspath(given.parquet))
    return Job(
        inputs=given.inputs,
        destination=Destination(parquet=folder) if folder else Destination(db=given.db),
        xmap=given.xmap.absolute(),
        schema=given.schema,
        apply_options=given.apply_option,
        store_options=given.store_option,
        tasks=given.tasks,
        first_shard=given.first_shard,
        database=given.database,
        refused=given.refused,
    )


def main() -> int:
    job = parse_arguments(sys.argv[1:])
    spark = SparkSession.builder.appName("xmap store").getOrCreate()
    try:
        counts = run(spark, job).counts
    except XmapError as error:
        print(f"error: {error}", file=sys.stderr)
        return 4
    finally:
        spark.stop()
    stored, rows, skipped, refused = (counts[word] for word in ("stored", "rows", "skipped", "refused"))
    advice = f"; the table {REFUSED} has the reasons" if refused else ""
    print(f"{stored:,} stored ({rows:,} rows), {skipped:,} skipped, {refused:,} refused{advice}")
    return 1 if refused else 0


if __name__ == "__main__":
    sys.exit(main())
