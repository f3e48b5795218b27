"""Every published or independently computed value, through the command line.

An argument narrows the rows to those that hold it: `python -m benchmarks.known orlib`.
"""

import contextlib
import io
import json
import sys
from typing import Any

from benchmarks.measure import need_data, timed, verdict
from ctrlplace.cli.app import run
from tests.support.known import agrees, arguments, known_rows


def ask(words: list[str]) -> dict[str, Any]:
    limit = ["--time-limit", "120"] if "orlib" in words[1] else []
    with contextlib.redirect_stdout(io.StringIO()) as out:
        if code := run([*words, *limit, "--json"]):
            sys.exit(code)
    return json.loads(out.getvalue())


def main() -> bool:
    need_data()
    rows, good = known_rows(lambda text: all(word in text for word in sys.argv[1:])), 0
    if not rows:
        sys.exit(f"No known value's arguments hold {' and '.join(sys.argv[1:])}.")
    for row in rows:
        result, seconds = timed(lambda row=row: ask(arguments(row)))
        proven = result["status"] == "optimal" if result.get("objective") else True
        fault = "WRONG" if not agrees(row, result) else "" if proven else "UNPROVEN"
        good += not fault
        print(f"{seconds:7.2f} s  {row['arguments']}  {fault}", flush=True)
    return verdict("right, and proven", f"{good} of {len(rows)}", good == len(rows))


if __name__ == "__main__":
    sys.exit(not main())
