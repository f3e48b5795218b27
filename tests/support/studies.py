"""What the tests of studies share. Workers import the functions here by name."""

import csv
import os
import signal
import time

LINKS = "source,target,latency\nA,B,1\nB,C,2\nC,D,4\nD,E,1\nE,F,3\nB,E,6\n"
TRAFFIC = "time,source,target,volume\n1,A,D,3\n1,C,B,1\n2,F,A,2\n2,E,D,5\n"


def table(folder, timings=False):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return rows if timings else [row | {"seconds": ""} for row in rows]


def square_or_die(number):
    if number < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    print("a solver's chatter")
    return number**2


def nap(seconds):
    time.sleep(seconds)
    return seconds


def sum_within_a_deadline(count):
    from ctrlplace.experiments.workers import deadline

    with deadline(0.3 if count > 100 else 60):
        return sum(range(count))
