"""What the benchmark's sections share: timing commands side by side, and scratch databases."""

import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

HERE = Path(__file__).resolve().parent
SCHEMA = HERE / "orders.xsd"


@dataclass(frozen=True)
class Figure:
    seconds: float
    megabytes: float


def timed(*command: object) -> Figure:
    """Wall time and peak memory of one command, whose output is dropped."""
    with tempfile.NamedTemporaryFile("r") as peak:
        words = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
        start = time.perf_counter()
        done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(f"{command[0]} exited {done.returncode}: {done.stderr[-500:]}")
        return Figure(seconds, int(peak.read()) / 1024)


def xmllint(schema: Path, document: Path) -> Figure:
    return timed("xmllint", "--nonet", "--stream", "--noout", "--schema", schema, document)


def psql(url: str, script: str) -> str:
    words = ["psql", "-XAtq", "-v", "ON_ERROR_STOP=1", url]
    return subprocess.run(words, input=script, text=True, stdout=subprocess.PIPE, check=True).stdout


def numbers(db: str, query: str) -> list[int]:
    """The one row of a query."""
    if "://" in db:
        return [int(float(cell)) for cell in psql(db, query).strip().split("|")]
    with closing(sqlite3.connect(db)) as connection:
        return [int(cell) for cell in connection.execute(query).fetchone()]


@contextmanager
def scratch(server: str | None) -> Iterator[str]:
    """An empty database: a SQLite file, or a new database on the PostgreSQL server at that URL."""
    if not server:
        with tempfile.TemporaryDirectory() as folder:
            yield f"{folder}/bench.db"
        return
    name = "bench_" + uuid.uuid4().hex
    psql(server, f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server)._replace(path="/" + name).geturl()
    finally:
        psql(server, f"DROP DATABASE {name}")


@dataclass
class Bench:
    """One run's settings, and the targets that it has missed."""

    xmap: Path
    folder: Path
    server: str | None
    corpus: Path | None
    megabytes: float
    rounds: int
    missed: int = 0

    def databases(self) -> list[tuple[str, str | None]]:
        return [("SQLite", None), ("PostgreSQL", self.server)] if self.server else [("SQLite", None)]

    def medians(self, one_round: Callable[[], dict[str, Figure]], rounds: int = 0) -> dict[str, Figure]:
        """Each round runs every contender once, so that a noisy moment hits them alike."""
        results = [one_round() for _ in range(rounds or self.rounds)]
        figures = {
            name: Figure(
                statistics.median(each[name].seconds for each in results), max(each[name].megabytes for each in results)
            )
            for name in results[0]
        }
        for name, figure in figures.items():
            print(f"  {name:44} {figure.seconds:8.3f} s {figure.megabytes:6.0f} MB peak", flush=True)
        return figures

    def target(self, name: str, value: float, at_most: float) -> None:
        self.missed += value > at_most
        print(f"  {name:44} {value:8.3f}   at most {at_most:g}: {'MISSED' if value > at_most else 'met'}", flush=True)

    def ratio(self, figures: dict[str, Figure], ours: str, theirs: str, at_most: float) -> None:
        if ours in figures and theirs in figures:
            self.target(f"{ours} / {theirs}", figures[ours].seconds / figures[theirs].seconds, at_most)
