#!/usr/bin/env python3
"""Tries the ready sidecars on real documents: each must apply, store, verify and answer its example query.

The standards' schemas are not part of the project, so this takes a corpus folder. It has a folder
per standard, with the published schema under schema/ and documents under docs/.
"""

import argparse
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

HERE = Path(__file__).resolve().parent
# Each sidecar's folder in the corpus, and where it expects the schema files.
STANDARDS = {
    "gpx.toml": ("gpx", "."),
    "camt053.toml": ("iso20022-camt053", "."),
    "ubl-invoice.toml": ("ubl-invoice", "xsd"),
}


def example_query(sidecar: Path) -> str:
    """The indented comment at the top of the file."""
    return "\n".join(line[1:] for line in sidecar.read_text().splitlines() if line.startswith("#   "))


def check(xmap: Path, sidecar: Path, standard: Path, schema_folder: str, *options: str | Path) -> str:
    """Returns a summary, or raises RuntimeError."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        shutil.copytree(standard / "schema", folder / schema_folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
        for copied, _, _ in os.walk(folder):
            os.chmod(copied, 0o700)  # The corpus may be read-only, and the copy takes after it.
        mapping = shutil.copy(sidecar, folder)
        database = folder / "xmap.db"
        commands: list[list[str | Path]] = [
            ["apply", mapping, *options],
            ["store", standard / "docs"],
            ["verify", standard / "docs"],
        ]
        for command in commands:
            done = subprocess.run([xmap, *command, "--db", database], capture_output=True, text=True, check=False)
            if done.returncode != 0:
                raise RuntimeError(f"xmap {command[0]} exited {done.returncode}: {done.stderr}")
        with closing(sqlite3.connect(database)) as db:
            rows = db.execute(example_query(sidecar)).fetchall()
            (tables,) = db.execute("SELECT count(*) FROM xmlSysClasses").fetchone()
        if not rows:
            raise RuntimeError("the example query finds nothing")
        return f"{tables} tables, {len(rows)} rows from the example query"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    corpus = parser.parse_args().corpus.resolve()
    xmap = Path(os.environ.get("XMAP", HERE.parent / "target/release/xmap"))
    failures = 0
    for name, (folder, schema_folder) in STANDARDS.items():
        standard = corpus / folder
        for label, options in [(name, []), (f"{name} with samples", ["--samples", str(standard / "docs")])]:
            try:
                print(f"ok    {label}: {check(xmap, HERE / name, standard, schema_folder, *options)}")
            except (RuntimeError, sqlite3.Error) as error:
                print(f"FAIL  {label}: {error}")
                failures += 1
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
