"""Write sdwan.csv and forecasts.csv, for the guide's jobs: `python examples/write_jobs.py`.

The cities are real ones. The branches, regions, prices and rates are invented.
"""

import csv
import random
from collections.abc import Iterator
from pathlib import Path

from write_isp import sheets

# The city, its latitude and longitude, its jurisdiction, its branches, and a cloud region's price.
CITIES = """
Dublin 53.35 -6.26 EU 6 1050; London 51.51 -0.13 UK 30 1300; Cardiff 51.48 -3.18 UK 6 1150
Manchester 53.48 -2.24 UK 14 0; Glasgow 55.86 -4.25 UK 8 0; Paris 48.86 2.35 EU 26 1250
Lyon 45.76 4.84 EU 10 0; Madrid 40.42 -3.70 EU 16 1100; Lisbon 38.72 -9.14 EU 8 0
Frankfurt 50.11 8.68 EU 22 1350; Hamburg 53.55 9.99 EU 14 0; Amsterdam 52.37 4.90 EU 14 1200
Milan 45.46 9.19 EU 16 1200; Rome 41.90 12.50 EU 10 0; Vienna 48.21 16.37 EU 10 0
Warsaw 52.23 21.01 EU 14 1000; Stockholm 59.33 18.07 EU 12 950; Oslo 59.91 10.75 other 6 1400
Zurich 47.38 8.54 CH 10 1700; Geneva 46.20 6.14 CH 6 1650; Belgrade 44.79 20.45 other 6 0
"""
# Where the control data of a jurisdiction's branches may go.
RESIDENCY = {"EU": "EU", "UK": "UK; EU", "CH": "CH", "other": ""}


def sd_wan() -> Iterator[tuple[object, ...]]:
    yield "name", "latitude", "longitude", "switch", "candidate", "price", "group", "allow"
    cities, rng = map(str.split, CITIES.strip().replace("\n", "; ").split("; ")), random.Random(1)
    for city, north, east, law, branches, price in cities:
        if int(price):
            yield f"{city} region", north, east, "no", "yes", price, law, ""
        for number in range(1, int(branches) + 1):
            place = (round(float(angle) + rng.uniform(-0.3, 0.3), 2) for angle in (north, east))
            yield f"{city} {number}", *place, "yes", "no", "", "", RESIDENCY[law]


def forecasts() -> Iterator[tuple[object, ...]]:
    """A fifth more everywhere; twice as much east of Warszawa; twice as much on the coast."""
    yield "name", "steady", "east", "coast"
    for name, north, east, rate, *_ in sheets()["PoPs"][1:]:
        yield name, round(1.2 * rate), rate * (1 + (east > 21)), rate * (1 + (north > 53.4))


if __name__ == "__main__":
    for name, rows in (("sdwan.csv", sd_wan()), ("forecasts.csv", forecasts())):
        with Path(__file__).with_name(name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)
