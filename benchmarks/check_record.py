"""Score a plan that `records` has saved. This file uses nothing of ctrlplace.

    python benchmarks/check_record.py PLAN.json INSTANCE.tsp[.gz]

The p-median adds up Euclidean distances that are rounded down. The p-center takes the greatest.
"""

import gzip
import json
import math
import sys
from pathlib import Path

from scipy.spatial import KDTree


def score(plan: dict, instance: Path) -> float:
    with (gzip.open if instance.suffix == ".gz" else open)(instance, "rt") as file:
        rows = map(str.split, file.read().partition("NODE_COORD_SECTION")[2].splitlines())
    points = {int(row[0]): (float(row[1]), float(row[2])) for row in rows if len(row) == 3}
    if len(set(plan["sites"])) != plan["k"]:
        raise ValueError(f"the plan does not have {plan['k']} distinct sites")
    distances, _ = KDTree([points[site] for site in plan["sites"]]).query(list(points.values()))
    return sum(map(math.floor, distances)) if plan["problem"] == "p-median" else max(distances)


if __name__ == "__main__":
    saved = json.loads(Path(sys.argv[1]).read_text())
    value = score(saved, Path(sys.argv[2]))
    print(f"{value}, where {saved['value']} is claimed and {saved['record']} is published")
    sys.exit(not (math.isclose(value, saved["value"]) and value < saved["record"]))
