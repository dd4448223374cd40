"""The entries of a result's summary.json, as types. docs/results.md says what each means."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict

from auxauto.system.totals import TotalEntry


class StoredSettings(TypedDict, total=False):
    """A curve has the keys up to `max_step`, and orbits the next two as well. Other kinds have their own."""

    param: str
    range: Sequence[float]
    max_folds: int | None
    max_steps: int | None
    at: Sequence[float]
    max_step: float
    max_period: float
    intervals: int | None
    until: float
    one_way: bool
    starts: int
    seed: int
    noise: float
    pulse_variable: str | None
    pulse_range: Sequence[float] | None
    peak_variable: str
    tolerance: float
    around: list[float]


class SummaryHeader(TypedDict):
    """These entries are known before the first step."""

    format_version: int
    kind: str
    free: list[str]
    id: str
    title: str
    model: str
    variables: list[str]
    tissue: str
    parameters: dict[str, float]
    fields: NotRequired[dict[str, list[float]]]
    totals: NotRequired[list[TotalEntry]]
    start: str
    versions: dict[str, str]
    settings: StoredSettings


class JumpEntry(TypedDict):
    """A jump leaves the stable stretch that ends at `point`. Its `step` is the first after it."""

    direction: str
    type: str
    point: str
    parameters: dict[str, float]
    peaks: list[int]
    motion: str
    period: float | None
    lands_at: float
    size: float
    depends_on_push: bool
    note: str
    step: int


class OscillationEntry(TypedDict):
    """The tissue does not rest over this `range`, in the order of travel. Its `step` is the first of it."""

    direction: str
    range: list[float]
    motion: str
    periods: list[float]
    end: str
    uncertainty: float
    step: int


class Loop(TypedDict, total=False):
    """Only a hysteresis loop has these entries."""

    jumps: list[JumpEntry]
    oscillations: list[OscillationEntry]


class Check(TypedDict):
    """These starts were settled a second time, at a finer tolerance."""

    starts: int
    ended_elsewhere: int
    tolerance: float


class Counts(TypedDict, total=False):
    """Only a census has these entries."""

    starts: int
    unseen: float
    sampling: str
    check: Check
    outcomes: list[str]
    periods: list[float]
    causes: list[str]
    peak_hits: list[float]


class BranchEntry(TypedDict):
    """A whole diagram has switched to this branch, at a `point` of its `parent`. The first branch has the name ""."""

    name: str
    parent: str
    point: str
    side: int
    choice: int
    id: str
    steps: int
    types: list[str]
    stop_reason: str


class WholeDiagram(TypedDict):
    """The summary's own outcome is that of all the branches together, so that of the `first` one is kept here."""

    depth: int
    first: "Outcome"
    branches: list[BranchEntry]
    known: int
    notes: list[str]


class Statistics(Loop):
    """These entries say how a run has gone so far."""

    engine: str
    engine_was_chosen: NotRequired[bool]
    engine_details: dict[str, str | int]
    seconds: dict[str, float]
    retreats: NotRequired[int]
    notes: list[str]
    warnings: NotRequired[list[str]]


class Outcome(TypedDict):
    """These entries say why a run ended. A result that goes both ways has the reason at each of its `ends` too."""

    stop_reason: str
    stop_message: str
    complete: bool
    ends: NotRequired[list[str]]


class Motion(TypedDict, total=False):
    """Only a simulation has these entries, which say what it came to."""

    motion: str | None
    period: float | None
    mismatch: float | None
    settled: bool
    verdict: str


class PointEntry(TypedDict):
    """This is one labelled point. Its rows are those of point_vectors.npy, and some keys are for orbits or patterns."""

    label: str
    type: str
    parameters: dict[str, float]
    unstable: list[int]
    multiplicity: int
    frequency: float
    coefficients: dict[str, float]
    residual: float
    found_by: str
    note: str
    vector_rows: list[int]
    parameter_tangent: dict[str, float]
    step: int
    last_step: NotRequired[int]
    curve_frequency: NotRequired[float]
    period: NotRequired[float]
    amplitudes: NotRequired[dict[str, float]]
    multiplier_error: NotRequired[float]
    multiplier_bound: NotRequired[float]
    orbit_tangent: NotRequired[list[float]]
    multipliers: NotRequired[list[list[float]]]
    orbit_rows: NotRequired[list[int]]
    times: NotRequired[list[float]]
    reached: NotRequired[int]
    peaks: NotRequired[list[int] | list[str]]
    spacings: NotRequired[list[int]]
    copies: NotRequired[int]
    stable_range: NotRequired[list[float]]
    stable_ends: NotRequired[list[str]]


class Contents(SummaryHeader, Statistics, Outcome, Motion, Counts):
    """This is all that a writer says. The files themselves supply the rest of a `Summary`."""

    points: list[PointEntry]
    whole_diagram: NotRequired[WholeDiagram]


class Summary(Contents):
    steps: int
    checksums: NotRequired[dict[str, int]]


UNFINISHED: Outcome = {
    "stop_reason": "unfinished",
    "stop_message": "The run is still going, or was killed.",
    "complete": False,
}
