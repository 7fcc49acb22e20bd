#!/usr/bin/env python3
"""Run the round-trip and XPath checks on case folders under the object layout. Exits 1 if a case fails.

Each case is wrapped in a temporary one whose sidecar sets the layout. A case's SQL steps name the
relational layout's columns, so they are left out.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path


def wrap(case: Path, into: Path) -> None:
    spec = tomllib.loads((case / "case.toml").read_text())
    if "schema" not in spec:
        print(f"skip  {case.name}: it has a mapping of its own")
        return
    folder = into / case.name
    folder.mkdir()
    for entry in case.iterdir():
        if entry.name != "case.toml":
            (folder / entry.name).symlink_to(entry)
    sidecar = {key: spec[key] for key in ("schema", "root", "catalog") if key in spec} | {"layout": "object"}
    (folder / "object.toml").write_text(as_toml(sidecar))
    # The checks also read `schema`, to find a case's DTD.
    wrapped = as_toml({"mapping": "object.toml", "schema": spec["schema"]})
    (folder / "case.toml").write_text(f"{wrapped}[errors]\n{as_toml(spec.get('errors', {}))}")


def as_toml(table: dict[str, object]) -> str:
    return "".join(f"{json.dumps(key)} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items())


def holds(script: Path, *arguments: object) -> bool:
    """Whether a check's last line is `N of N`.

    Its exit status will not do: the round trip also wants most values in plain columns, and counts no
    field of a composite and no item of an array.
    """
    last = ""
    words = [sys.executable, "-u", str(script), *map(str, arguments)]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as check:
        for last in check.stdout or []:
            print(last, end="", flush=True)
    return re.match(r"([1-9]\d*) of \1 ", last) is not None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", type=Path, help="the folder of roundtrip.py and xpath.py")
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--postgres", metavar="URL", required=True, help="a server for scratch databases")
    parser.add_argument("--only", choices=["roundtrip", "xpath"])
    parser.add_argument("--queries", type=int, default=25, help="per document")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    checks = {"roundtrip": [], "xpath": ["--queries", options.queries, "--seed", options.seed]}
    with tempfile.TemporaryDirectory() as cases:
        for file in sorted({file for folder in options.folders for file in folder.resolve().glob("**/case.toml")}):
            wrap(file.parent, Path(cases))
        verdicts = [
            holds(options.checks / f"{name}.py", cases, "--postgres", options.postgres, *more)
            for name, more in checks.items()
            if options.only in (None, name)
        ]
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
