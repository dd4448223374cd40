"""The names in a result folder."""

import re

FORMAT_VERSION = 2
ORBIT_KINDS = ("orbits", "fold_of_cycles", "period_doubling", "torus", "homoclinic")
KINDS_OF_FORMAT_1 = ("equilibria", "fold", "hopf", "orbits", "simulation")
KINDS = (*KINDS_OF_FORMAT_1, "branch_point", *ORBIT_KINDS[1:], "hysteresis", "patterns")

SUMMARY = "summary.json"
TABLE = "branch.csv"
STATES = "states.npy"
VECTORS = "point_vectors.npy"
MODEL = "model.toml"
TISSUE = "tissue.json"
DIAGRAM = "diagram.png"
INVENTORY = "written.json"

ENGINE = "engine"
# Engines write their files themselves, so while they run, these names are the only record of what is theirs.
ENGINE_FILE = re.compile(r"equations\.c|tissue\.txt|fort\.[23789]|output\.txt|task\.json|steps\.jsonl")
ENGINE_FOLDER = re.compile(r"backwards|forwards|correction|(restart|resume|run)-\d+")

# A simulation has the first in place of the table, and a curve of orbits adds the second.
SERIES = "trajectory.csv"
MULTIPLIERS = "multipliers.npy"

# A census adds these tables for its readers. They repeat what its summary says.
CENSUS_TABLES = ("patterns.csv", "peak_map.csv", "peak_counts.csv", "spacings.csv", "starts.csv")

# The branches that a whole diagram has switched to are results in folders below this. They belong to its result.
BRANCHES = "branches"

# A run file that tracks points adds these.
CURVES = "curves"
MAP = "map.png"

# The result of a run file's table [continue] lies in the run's folder itself.
MAIN = "continue"

# A run file's named steps, a sweep's cases and the checks of a figure's claims are results in folders below these.
STEPS = "steps"
CASES = "cases"
CHECKS = "checks"
STEP_RECORD = "step.json"
CASE_RECORD = "case.json"

SWEEP = "sweep.json"
SWEEP_TABLE = "sweep.csv"
OVERLAY = "overlay.png"

# A replacement is computed in the first. The second holds what an unfinished sweep has replaced so far.
INCOMING = ".incoming"
REPLACED = ".replaced"


def table_of(kind: object) -> str:
    return SERIES if kind == "simulation" else TABLE


def files_of(kind: object) -> list[str]:
    """Name the files of a result of this kind, but for those of its engine."""
    own = CENSUS_TABLES if kind == "patterns" else [MULTIPLIERS] * (kind in ORBIT_KINDS)
    return [table_of(kind), *own, STATES, VECTORS, MODEL, TISSUE, DIAGRAM, SUMMARY]
