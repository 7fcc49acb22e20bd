"""The benchmark's inputs, made at run time, each with a way to check the load."""

import re
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import make_orders
from measure import numbers

TOTALS = ["purchases", "items", "tags", "cents"]


@dataclass(frozen=True)
class Orders:
    path: Path
    totals: Counter[str]

    def check(self, db: str, copies: int = 1, tags: str = "purchase_tag") -> None:
        found = numbers(
            db,
            f"SELECT (SELECT count(*) FROM purchase), count(*), (SELECT count(*) FROM {tags}),"
            " round(sum(price) * 100) FROM item",
        )
        expected = [self.totals[name] * copies for name in TOTALS]
        if found != expected:
            sys.exit(f"stored {found}, expected {expected}")


def orders(path: Path, size: float, seed: int = 1) -> Orders:
    with path.open("wb") as out:
        return Orders(path, Counter(make_orders.write(out, int(size), seed)))


def many_orders(folder: Path, count: int, size: int) -> Orders:
    folder.mkdir()
    totals: Counter[str] = Counter()
    for seed in range(count):
        totals += orders(folder / f"{seed:06}.xml", size, seed).totals
    return Orders(folder, totals)


@dataclass(frozen=True)
class Standard:
    """A real document, and the element to repeat in it."""

    name: str
    schema: str
    document: str
    element: str

    def inflate(self, corpus: Path, path: Path, size: float) -> None:
        text = (corpus / self.document).read_bytes()
        tag = rb"(?:\w+:)?" + self.element.encode()
        # A run of siblings, so that the copies stay inside one parent.
        run = re.search(rb"(?:\s*<%s[\s>].*?</%s>)+" % (tag, tag), text, re.DOTALL)
        if not run:
            sys.exit(f"{self.document} has no <{self.element}>")
        with path.open("wb") as out:
            out.write(text[: run.start()])
            for _ in range(int(size) // len(run[0]) + 1):
                out.write(run[0])
            out.write(text[run.end() :])


STANDARDS = [
    Standard(
        "bank statement",
        "iso20022-camt053/schema/camt.053.001.02.xsd",
        "iso20022-camt053/docs/camt053.v2.with-party-ids.xml",
        "Ntry",
    ),
    Standard("UniProt", "uniprot/schema/uniprot.xsd", "uniprot/docs/P62330.xml", "entry"),
    Standard("MARC", "marcxml/schema/MARC21slim.xsd", "marcxml/docs/sample1a.xml", "record"),
]
INVOICE_SCHEMA = "ubl-invoice/schema/maindoc/UBL-Invoice-2.1.xsd"
INVOICE = "ubl-invoice/docs/UBL-Invoice-2.1-Example.xml"
