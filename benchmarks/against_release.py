"""Whole processes beside those of the first release, which must find the same special points."""

import sys
import tempfile
from pathlib import Path

import numpy as np

from auxauto.linalg.pardiso import find_mkl
from measuring import Ratio, first_release, whole_process
from workloads import SMITH, solid_tissue, workloads

_LEAST_SPEED_UP = {"meristem": 3, "voronoi:742": 2.5, "hex:50x50": 2.5, "voronoi:10000": 2}


def special_points(summary):
    points = summary["points"]
    return [(p["type"], p["multiplicity"], p["unstable"]) for p in points], [p["parameters"]["T"] for p in points]


def side_by_side(name, arguments, least, release, rounds=3):
    """A shared machine changes its speed, so the two take turns, and each counts with its mean."""
    runs = [whole_process(*arguments, package=package) for _ in range(rounds) for package in (release, None)]
    (kinds, values), (own_kinds, own_values) = special_points(runs[0][2]), special_points(runs[1][2])
    if kinds != own_kinds or not np.allclose(values, own_values, rtol=1e-7):
        raise RuntimeError(f"The two versions find different points on {name}, so their times cannot be compared.")
    before, after = (np.mean([run[:2] for run in runs[k::2]], axis=0) for k in (0, 1))
    detail = f"{before[0]:.1f} s, {after[0]:.1f} s, {runs[1][2]['engine_details']['factorisation']}"
    yield Ratio(f"release / now, {name}", before[0] / after[0], f">= {least}", detail)
    yield Ratio("  peak memory, now / release", after[1] / before[1], "<= 1.5", f"{after[1]:.2f} GB")


def measure():
    with tempfile.TemporaryDirectory() as folder:
        release = first_release(Path(folder, "release"))
        whole_process(*SMITH, "--tissue", "hex:20x20", "--range", "0", "0.1")  # compiling is not counted
        for name, arguments in workloads().items():
            yield from side_by_side(name, arguments, _LEAST_SPEED_UP[name], release)
        if not find_mkl():
            print("The extra 'pardiso' is not installed, so the solid tissue runs without it.", file=sys.stderr)
        yield from side_by_side("13,824 cells in 3D", solid_tissue(Path(folder)), 3, release, rounds=1)
