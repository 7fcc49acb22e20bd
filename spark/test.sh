#!/usr/bin/env bash
# Tests the Spark job on real Spark. Installs what it needs on Debian and its relatives.
set -euo pipefail
cd "$(dirname "$0")/.."

missing=()
command -v java >/dev/null || missing+=(default-jre-headless)
compgen -G '/usr/lib/postgresql/*/bin/initdb' >/dev/null || missing+=(postgresql)
python3 -c 'import ensurepip' 2>/dev/null || missing+=(python3-venv)
if ((${#missing[@]})); then
  as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }
  as_root apt-get update -q
  as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qy --no-install-recommends "${missing[@]}"
fi
[[ -x target/venv/bin/pip ]] || python3 -m venv target/venv
target/venv/bin/pip install -q --disable-pip-version-check -r spark/requirements.txt

if [[ -z ${XMAP:-} ]]; then
  cargo build --locked
  export XMAP="$PWD/target/debug/xmap"
fi
PYTHONPATH="$PWD/benches" PYTHONDONTWRITEBYTECODE=1 exec target/venv/bin/python spark/test_job.py "$@"
