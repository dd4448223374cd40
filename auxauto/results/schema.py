"""The entries of a result's summary.json, as types. docs/results.md says what each means."""

from collections.abc import Sequence
from typing import NotRequired, TypedDict


class StoredSettings(TypedDict, total=False):
    """A curve has the keys up to `max_step`, and orbits the next two as well. A simulation has `until` and its own."""

    param: str
    range: Sequence[float]
    max_folds: int | None
    max_steps: int | None
    at: Sequence[float]
    max_step: float
    max_period: float
    intervals: int | None
    until: float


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
    start: str
    versions: dict[str, str]
    settings: StoredSettings


class Statistics(TypedDict):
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
    """This is one labelled point. Its rows are those of point_vectors.npy, and only an orbit has the last six keys."""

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
    multipliers: NotRequired[list[list[float]]]
    orbit_rows: NotRequired[list[int]]
    times: NotRequired[list[float]]


class Contents(SummaryHeader, Statistics, Outcome, Motion):
    """This is all that a writer says. The files themselves supply the rest of a `Summary`."""

    points: list[PointEntry]


class Summary(Contents):
    steps: int
    checksums: NotRequired[dict[str, int]]


UNFINISHED: Outcome = {
    "stop_reason": "unfinished",
    "stop_message": "The run is still going, or was killed.",
    "complete": False,
}
