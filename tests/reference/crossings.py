"""The tables of crossings in this folder."""

import csv
from pathlib import Path


def figure3_crossings(name="figure3_crossings.csv"):
    with Path(__file__).with_name(name).open() as file:
        return list(csv.DictReader(file))
