"""From `pip install` to the end of seven different first questions, beside the dependencies alone.

python -m benchmarks.first_run [wheel] [git]

Each install goes into a new environment, and each question is a new process. The git URL names this
clone, so it installs the last commit. pip's cache is filled beforehand, so that no install pays for
the downloads of the others.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

from benchmarks.measure import timed, verdict

ROOT = Path(__file__).resolve().parents[1]
NETWORK = "sndlib/nobel-eu"  # 28 nodes
QUESTIONS = [
    "place -k 3",
    "place -k 4 --objective max-latency",
    "size --max-response 12ms --capacity 30k --rate 2000",
    "tradeoff -k 4 --criteria avg-latency,inter-latency",
    "adapt -k 2 --day --move-cost 0.5",
    "place -k 3 --objective install-latency",
    "evaluate --at Paris,Berlin --metrics all",
]
MOST_RATIO, LONGEST_PAUSE = 2.5, 8.0


def seconds(*command: str | Path) -> float:
    plain = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "PYTHON"))}
    run, took = timed(lambda: subprocess.run(command, env=plain, capture_output=True, text=True))
    if run.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{run.stderr}")
    return took


def install(folder: Path, *requirements: str | Path) -> float:
    venv.create(folder, with_pip=True)
    return seconds(folder / "bin" / "pip", "install", *requirements)


def first_questions(folder: Path, source: str | Path, dependencies: float) -> bool:
    installing, pauses = install(folder, source), []
    print(f"pip install {source}: {installing:.1f} s")
    for question in QUESTIONS:
        command, *options = question.split()
        pauses.append(seconds(folder / "bin" / "ctrlplace", command, NETWORK, *options))
        print(f"  {question}: {pauses[-1]:.1f} s", flush=True)
    total, longest = installing + sum(pauses), max(pauses)
    figure = f"{total:.0f} s against {dependencies:.0f} s, ratio {total / dependencies:.2f}"
    quick = verdict(f"within {MOST_RATIO} installs", figure, total <= MOST_RATIO * dependencies)
    brief = longest <= LONGEST_PAUSE
    return verdict(f"no pause over {LONGEST_PAUSE:g} s", f"{longest:.1f} s", brief) and quick


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", default=["wheel", "git"])
    ways = parser.parse_args().ways
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        seconds(sys.executable, "-m", "pip", "wheel", "--wheel-dir", folder / "wheels", ROOT)
        (wheel,) = folder.glob("wheels/ctrlplace-*-py3-none-any.whl")
        sources = {"wheel": wheel, "git": f"git+{ROOT.as_uri()}"}
        if unknown := set(ways) - set(sources):
            parser.error(f"there is no way {unknown.pop()}")
        dependencies = install(folder / "dependencies", *project["dependencies"])
        met = [first_questions(folder / way, sources[way], dependencies) for way in ways]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
