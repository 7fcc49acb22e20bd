#!/usr/bin/env python3
"""Store real documents with no schema, through --infer and through --edge, and compare the exports by lxml.

Each argument is a folder of cases, each with a case.toml and its documents in docs/.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from lxml import etree

XMAP = os.environ.get("XMAP", "target/release/xmap")


class Failure(Exception):
    """A case did not hold."""


def run(*command: object) -> bytes:
    done = subprocess.run([str(word) for word in command], capture_output=True, check=False)
    if done.returncode:
        raise Failure(f"{command[1]} exited {done.returncode}: {done.stderr.decode(errors='replace')[:400]}")
    return done.stdout


@contextmanager
def scratch(server: str | None, folder: Path) -> Iterator[str]:
    name = "check_" + uuid.uuid4().hex
    if not server:
        yield str(folder / name)
        return
    run("psql", "-Xq", server, "-c", f"CREATE DATABASE {name}")
    try:
        yield urlsplit(server)._replace(path="/" + name).geturl()
    finally:
        run("psql", "-Xq", server, "-c", f"DROP DATABASE {name} WITH (FORCE)")


def parse(data: bytes, dtd: Path | None) -> Any:
    """A DOCTYPE's file is looked for beside the case's DTD, and only if its entities are needed."""
    try:
        return etree.fromstring(data, etree.XMLParser(huge_tree=True)).getroottree()
    except etree.XMLSyntaxError:
        parser = etree.XMLParser(load_dtd=True, resolve_entities=True, huge_tree=True)
        return etree.fromstring(data, parser, base_url=str(dtd)).getroottree()


def canonical(tree: Any) -> bytes:
    library: Any = etree
    try:
        return bytes(library.tostring(tree, method="c14n", with_comments=True))
    except library.C14NError:  # libxml2 refuses relative namespace names
        return str(library.canonicalize(library.tostring(tree, encoding="unicode"), with_comments=True)).encode()


def check(case: Path, server: str | None, folder: Path) -> int:
    schema = case / tomllib.loads((case / "case.toml").read_text()).get("schema", "")
    dtd = schema if schema.suffix == ".dtd" else None
    entities = ["--entities", dtd.parent] if dtd else []
    trees = {path: parse(path.read_bytes(), dtd) for path in sorted((case / "docs").iterdir())}

    run(XMAP, "init", "--infer", *trees, *entities, "--name", "inferred", "-o", folder / "mapping.toml")
    run(XMAP, "validate", "--schema", folder / "inferred.xsd", *trees, *entities)
    inferred: Any = etree.XMLSchema(file=str(folder / "inferred.xsd"))
    for path, tree in trees.items():
        if not inferred.validate(tree):
            raise Failure(f"libxml2 finds {path.name} invalid: {inferred.error_log[0].message}")

    for layout in ("--infer", "--edge"):
        with scratch(server, folder) as db:
            run(XMAP, "store", layout, *trees, *entities, "--db", db)
            for path, tree in trees.items():
                if canonical(parse(run(XMAP, "export", path, "--db", db), dtd)) != canonical(tree):
                    raise Failure(f"{path.name} differs after {layout}")
    return len(trees)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--postgres", metavar="URL", help="a server on which to create scratch databases")
    options = parser.parse_args()
    cases = sorted(file.parent for folder in options.folders for file in folder.resolve().glob("**/case.toml"))
    documents = failures = 0
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            try:
                documents += check(case, options.postgres, Path(folder))
            except (Failure, etree.LxmlError) as error:
                failures += 1
                print(f"FAIL {case.name}: {error}", flush=True)
    print(f"{len(cases) - failures} of {len(cases)} cases hold, with {documents} documents")
    return int(failures > 0 or not cases)


if __name__ == "__main__":
    sys.exit(main())
