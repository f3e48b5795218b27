"""Write isp.xlsx, the workbook of the planner's guide: `python examples/write_isp.py`.

The towns are Polish ones. The network, its rates, prices and risks are invented.
"""

import math
from itertools import pairwise
from pathlib import Path

from openpyxl import Workbook
from openpyxl.styles import Font

# The town, its latitude and longitude, and its requests a second.
POPS = """
Warszawa 52.23 21.01 5200; Kraków 50.06 19.94 2900; Wrocław 51.11 17.04 2600; Łódź 51.76 19.46 2400
Poznań 52.41 16.93 2300; Gdańsk 54.35 18.65 2100; Katowice 50.26 19.02 2500; Lublin 51.25 22.57 1500
Szczecin 53.43 14.55 1600; Bydgoszcz 53.12 18.01 1400; Białystok 53.13 23.16 1300
Gdynia 54.52 18.53 1100; Częstochowa 50.81 19.12 1000; Radom 51.40 21.15 900; Toruń 53.01 18.60 900
Rzeszów 50.04 22.00 1000; Kielce 50.87 20.63 900; Gliwice 50.29 18.67 900; Olsztyn 53.78 20.48 900
Bielsko-Biała 49.82 19.04 800; Zielona Góra 51.94 15.51 800; Rybnik 50.10 18.54 700
Opole 50.67 17.93 700; Gorzów 52.73 15.24 700; Elbląg 54.16 19.40 700; Płock 52.55 19.71 700
Wałbrzych 50.77 16.28 600; Włocławek 52.65 19.07 600; Tarnów 50.01 20.99 600; Piła 53.15 16.74 500
Koszalin 54.19 16.17 600; Kalisz 51.76 18.09 600; Legnica 51.21 16.16 600; Grudziądz 53.48 18.75 600
Słupsk 54.46 17.03 600; Nowy Sącz 49.62 20.70 500; Jelenia Góra 50.90 15.73 500; Ełk 53.83 22.36 400
Siedlce 52.17 22.29 500; Konin 52.22 18.25 500; Piotrków 51.41 19.70 500; Suwałki 54.10 22.93 500
Leszno 51.84 16.57 500; Zamość 50.72 23.25 400; Chełm 51.14 23.47 400; Łomża 53.18 22.08 400
Przemyśl 49.78 22.77 400; Krosno 49.69 21.77 400; Ciechanów 52.88 20.62 400
Chojnice 53.70 17.56 400
"""
ROUTES = """
Warszawa, Łódź, Kalisz, Wrocław, Opole, Gliwice, Katowice, Kraków, Kielce, Radom, Warszawa
Łódź, Konin, Poznań, Leszno, Wrocław, Wałbrzych, Jelenia Góra, Legnica, Wrocław
Łódź, Piotrków, Częstochowa, Katowice, Bielsko-Biała, Rybnik, Gliwice
Warszawa, Płock, Włocławek, Toruń, Bydgoszcz, Poznań, Gorzów, Zielona Góra, Legnica
Toruń, Grudziądz, Gdańsk, Gdynia, Słupsk, Koszalin, Szczecin, Gorzów
Poznań, Piła, Koszalin
Bydgoszcz, Chojnice, Słupsk
Łódź, Włocławek
Gdańsk, Elbląg, Olsztyn, Ciechanów, Warszawa, Łomża, Białystok, Siedlce, Warszawa
Olsztyn, Ełk, Suwałki, Białystok
Ełk, Łomża
Siedlce, Lublin, Chełm, Zamość, Przemyśl, Rzeszów, Lublin, Radom
Kraków, Tarnów, Rzeszów, Krosno, Nowy Sącz, Bielsko-Biała
Piotrków, Kielce
"""
DATA_CENTRES = {
    "Warszawa": 5200, "Katowice": 2600, "Kraków": 3900, "Wrocław": 3700,
    "Poznań": 3000, "Gdańsk": 3600, "Łódź": 2200, "Lublin": 1800,
}  # fmt: skip
SERVERS = [("small", 20_000, 900), ("medium", 40_000, 1600), ("large", 80_000, 5500)]
RISKS = [
    ("Augustów duct", "Suwałki", "Ełk", None, 0.004),
    ("Augustów duct", "Suwałki", "Białystok", None, None),
    ("Vistula bridge", "Warszawa", "Siedlce", None, 0.002),
    ("Vistula bridge", "Warszawa", "Łomża", None, None),
    ("A4 duct", "Katowice", "Kraków", None, 0.003),
    ("A4 duct", "Katowice", "Gliwice", None, None),
    ("Silesian grid", None, None, "Katowice", 0.001),
    ("Silesian grid", None, None, "Gliwice", None),
]


def fibre_km(a: tuple[float, float], b: tuple[float, float]) -> int:
    """A fifth more than the straight line."""
    east = (a[1] - b[1]) * math.cos(math.radians((a[0] + b[0]) / 2))
    return round(1.2 * 111.2 * math.hypot(a[0] - b[0], east))


def sheets() -> dict[str, list[tuple[object, ...]]]:
    towns = [town.rsplit(maxsplit=3) for town in POPS.strip().replace("\n", "; ").split("; ")]
    at = {name: (float(north), float(east)) for name, north, east, _ in towns}
    pops = [
        (
            name,
            *at[name],
            int(rate),
            "yes" if name in DATA_CENTRES else "no",
            DATA_CENTRES.get(name),
        )
        for name, _, _, rate in towns
    ]
    ends = [pair for route in ROUTES.strip().splitlines() for pair in pairwise(route.split(", "))]
    return {
        "PoPs": [("name", "latitude", "longitude", "rate", "candidate", "price"), *pops],
        "Links": [("source", "target", "km"), *((a, b, fibre_km(at[a], at[b])) for a, b in ends)],
        "Servers": [("name", "capacity", "price"), *SERVERS],
        "Risks": [("risk", "source", "target", "node", "probability"), *RISKS],
    }


if __name__ == "__main__":
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets().items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            sheet.column_dimensions[heading.column_letter].width = 16
    book.save(Path(__file__).with_name("isp.xlsx"))
