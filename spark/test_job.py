"""The job on real Spark, and the folder as Spark and DuckDB read it. spark/test.sh runs this."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import ClassVar

import duckdb
import local
import workloads
import xmap_job
from measure import SCHEMA, psql, scratch

HERE = Path(__file__).resolve().parent
XMAP = Path(os.environ["XMAP"]).resolve()
DOCUMENTS = 24

TOTALS = """SELECT (SELECT count(*) FROM purchase), count(*), (SELECT count(*) FROM purchase_tag),
    CAST(sum(price) * 100 AS bigint) FROM item"""

# Every row, with names and numbers in place of the ids, which differ from load to load.
OF_DOCUMENT = "JOIN xmlSysDocuments d ON d.documentId = t._doc"
OF_PURCHASE = f"JOIN purchase p ON p._id = t._parent {OF_DOCUMENT}"
CONTENTS = [
    "SELECT documentName, hash, rowCount, form FROM xmlSysDocuments",
    f"SELECT documentName, source, t._form FROM feed t {OF_DOCUMENT} AND d.rootId = t._id",
    (
        "SELECT documentName, t._ord, number, status, CAST(placed AS text), customer_name, customer_email,"
        " customer_address_street, customer_address_city, customer_address_postcode, customer_address_country,"
        f" note, t._form FROM purchase t {OF_DOCUMENT} AND d.rootId = t._parent"
    ),
    f"SELECT documentName, number, t._ord, sku, title, quantity, price, ships, gift, t._form FROM item t {OF_PURCHASE}",
    f"SELECT documentName, number, t._ord, value, t._form FROM purchase_tag t {OF_PURCHASE}",
]

KINDS_SCHEMA = """<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="kinds"><complexType><sequence>
  <element name="amount" type="decimal"/> <element name="whole" type="integer"/> <element name="small" type="short"/>
  <element name="born" type="date"/> <element name="clock" type="time"/> <element name="seen" type="dateTime"/>
  <element name="raw" type="hexBinary"/> <element name="ratio" type="float"/>
  <element name="steps"><simpleType><list itemType="decimal"/></simpleType></element>
  <element name="spare" type="int" minOccurs="0" maxOccurs="unbounded"/>
</sequence></complexType></element></schema>"""
KINDS = """<kinds><amount>-12345678901234567890.000000000000000001</amount><whole>1000000000000000000000000</whole>
  <small>-7</small><born>1969-12-31</born><clock>13:20:00.5</clock><seen>1970-01-01T01:00:01.000002+01:00</seen>
  <raw>00FF</raw><ratio>0.5</ratio><steps>1.50 -2</steps></kinds>"""
KINDS_ROW = [
    *(Decimal("-12345678901234567890.000000000000000001"), 10**24, -7),
    *(date(1969, 12, 31), "13:20:00.500000", 1_000_002, b"\0\xff", 0.5, [Decimal("1.5"), -2]),
]
KINDS_QUERY = "SELECT amount, whole, small, born, clock, {micros}(seen), raw, ratio, steps FROM kinds"


def duck(folder: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    for table in folder.glob("[!_]*"):
        connection.execute(f"CREATE VIEW {table.name} AS FROM '{table}/*.parquet'")
    return connection


def descendants(ancestor: int) -> list[tuple[int, list[str]]]:
    """Each with its command line, parents first."""
    children = defaultdict(list)
    for process in Path("/proc").glob("[0-9]*"):
        # It may end meanwhile.
        with suppress(OSError):
            parent = int((process / "stat").read_text(errors="replace").rpartition(")")[2].split()[1])
            children[parent].append(int(process.name))
    found, family = [], list(children[ancestor])
    for member in family:
        family.extend(children[member])
        with suppress(OSError):
            found.append((member, Path(f"/proc/{member}/cmdline").read_text().split("\0")))
    return found


def kill_a_working_executor(driver: int) -> bool:
    """Its xmap is left running, so that the retried task meets a twin."""
    for executor, command in descendants(driver):
        is_executor = any(word.endswith("CoarseGrainedExecutorBackend") for word in command)
        if is_executor and any("store" in words for _, words in descendants(executor)):
            os.kill(executor, signal.SIGKILL)
            return True
    return False


@contextmanager
def postgres() -> Iterator[str]:
    """A throwaway server on loopback. It refuses to run as root."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda path: float(path.parent.name))
    user = "nobody" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program: str, *words: str) -> None:
            command = [str(programs / program), "-D", "data", *words]
            subprocess.run(command, cwd=folder, user=user, stdout=subprocess.DEVNULL, check=True)

        run("initdb", "-U", "xmap", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "-w", "-o", f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off", "start")
        try:
            yield f"postgres://xmap@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


class Balance(unittest.TestCase):
    def test_shares_weigh_alike_and_have_each_file_once(self) -> None:
        sizes = {"huge": 9_000_000} | {f"small{number}": 1_000_000 for number in range(18)}
        shares = xmap_job.balance(sizes, 3)
        self.assertEqual([sum(sizes[name] for name in share) for share in shares], [9_000_000] * 3)
        self.assertCountEqual([name for share in shares for name in share], sizes)


class OnSpark(unittest.TestCase):
    folder: ClassVar[Path]
    orders: ClassVar[workloads.Orders]
    totals: ClassVar[list[int]]

    @classmethod
    def setUpClass(cls) -> None:
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory())).resolve()
        cls.orders = workloads.many_orders(cls.folder / "in", DOCUMENTS, 250_000)
        cls.totals = [cls.orders.totals[name] for name in workloads.TOTALS]
        valid = (cls.orders.path / "000000.xml").read_text()
        (cls.orders.path / "invalid.xml").write_text(valid.replace("</feed>", "<surprise/></feed>"))
        (cls.orders.path / "notes.txt").write_text("no document")

    def store_alone(self, *where: str) -> None:
        command = [str(XMAP), "store", "--keep-going", "--schema", str(SCHEMA), *where, str(self.orders.path)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        self.assertIn(f"{DOCUMENTS} stored", done.stderr)

    def submit_and_kill(self, where: list[str], has_begun: Callable[[], bool]) -> None:
        """Runs the job on two executors, and kills one in the middle of a task once some rows are stored."""
        command = [str(local.SPARK_HOME / "bin/spark-submit"), "--master", "local-cluster[2,1,1024]"]
        command += [word for pair in local.settings(self.folder).items() for word in ("--conf", "=".join(pair))]
        command += [str(HERE / "xmap_job.py"), "--xmap", str(XMAP), "--schema", str(SCHEMA), "--tasks", "8"]
        command += [*where, str(self.orders.path)]
        log, is_killed = self.folder / "driver.log", False
        environment = os.environ | local.ENVIRONMENT
        with (
            log.open("w") as out,
            subprocess.Popen(command, cwd=self.folder, env=environment, stdout=out, stderr=out) as driver,
        ):
            while driver.poll() is None and not is_killed:
                is_killed = has_begun() and kill_a_working_executor(driver.pid)
                time.sleep(0.02)
        said = log.read_text()
        self.assertEqual((driver.returncode, is_killed), (1, True), said[-5000:])
        self.assertIn("Lost executor", said)
        self.assertIn("1 refused; the table xmap_refused has the reasons", said)

    def test_parquet_has_each_row_once_after_a_lost_executor(self) -> None:
        lake, alone = self.folder / "lake", self.folder / "alone"
        self.submit_and_kill(["--parquet", str(lake)], lambda: any(lake.glob("item/part-*")))
        self.store_alone("--parquet", str(alone))
        found, expected = duck(lake), duck(alone)
        self.assertEqual(found.execute(TOTALS).fetchall(), [tuple(self.totals)])
        for query in CONTENTS:
            self.assertCountEqual(found.execute(query).fetchall(), expected.execute(query).fetchall())
        ids = " UNION ALL ".join(f"SELECT _id FROM {table}" for table in ("feed", "purchase", "item", "purchase_tag"))
        self.assertEqual(found.execute(f"SELECT count(*) - count(DISTINCT _id) FROM ({ids})").fetchall(), [(0,)])
        subprocess.run([XMAP, "verify", "--parquet", lake, *self.orders.path.glob("0*.xml")], check=True)

    def test_postgresql_has_each_row_once_after_a_lost_executor(self) -> None:
        with postgres() as server, scratch(server) as db, scratch(server) as alone:
            subprocess.run([XMAP, "apply", "--db", db, SCHEMA], check=True)
            self.submit_and_kill(["--db", db], lambda: bool(psql(db, "SELECT 1 FROM xmlSysDocuments LIMIT 1")))
            self.store_alone("--db", alone)
            self.orders.check(db)
            for query in CONTENTS:
                self.assertCountEqual(psql(db, query).splitlines(), psql(alone, query).splitlines())

    def test_spark_and_duckdb_read_the_tables(self) -> None:
        spark = local.session(self.folder, cores=2)
        self.addCleanup(spark.stop)
        lake = self.folder / "read"
        destination = xmap_job.Destination(parquet=lake)
        counts = xmap_job.run(spark, xmap_job.Job([self.orders.path], destination, XMAP, SCHEMA)).counts
        self.assertEqual((counts["stored"], counts["refused"], counts["skipped"]), (DOCUMENTS, 1, 1))
        self.assertEqual(list(spark.sql(TOTALS).collect()[0]), self.totals)
        (refusal,) = spark.table("xmap_refused").collect()
        self.assertEqual((refusal.document, refusal.kind), (str(self.orders.path / "invalid.xml"), "document"))
        self.assertIn("surprise", refusal.message)

        (self.folder / "kinds.xsd").write_text(KINDS_SCHEMA)
        (self.folder / "kinds.xml").write_text(KINDS)
        xmap_job.run(spark, xmap_job.Job([self.folder / "kinds.xml"], destination, XMAP, self.folder / "kinds.xsd"))
        self.assertEqual(list(spark.sql(KINDS_QUERY.format(micros="unix_micros")).collect()[0]), KINDS_ROW)
        self.assertEqual(duck(lake).execute(KINDS_QUERY.format(micros="epoch_us")).fetchall(), [tuple(KINDS_ROW)])
        self.assertEqual(spark.sql("SELECT _parent, value FROM kinds_spare").collect(), [])
        self.assertEqual(duck(lake).execute("SELECT _parent, value FROM kinds_spare").fetchall(), [])

        with self.assertRaisesRegex(xmap_job.XmapError, "lies elsewhere"):
            xmap_job.register(spark, "default", "item", lake / "purchase")


if __name__ == "__main__":
    unittest.main(verbosity=2)
