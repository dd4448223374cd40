"""Records a curve that is walked both ways from its start as one result, from end to end."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from auxauto._base.arrays import Floats
from auxauto.analysis.curve import Node
from auxauto.continuation.progress import Report
from auxauto.continuation.steady_tracer import Walk
from auxauto.results.recorder import Finding, Recorder


class _Tape:
    """Holds the backward half, which can be written only once its far end is known."""

    def __init__(self, unstable: int) -> None:
        self.unstable = unstable
        self.rows: list[tuple[list[Finding], Floats, bool]] = []

    @property
    def steps(self) -> int:
        return len(self.rows)

    def count(self, type: str) -> int:
        return sum(finding.type == type for findings, _, _ in self.rows for finding in findings)

    def add_step(self, findings: list[Finding], x: Floats, certain: bool) -> list[str]:
        self.rows.append((findings, x, certain))
        return [f"{self.steps - 1} {k}" for k in range(len(findings))]

    def add_point(self, finding: Finding) -> None:
        self.rows[-1][0].append(finding)

    def credit(self, label: str, engine: str) -> None:
        step, k = map(int, label.split())
        self.rows[step][0][k] = replace(self.rows[step][0][k], found_by=engine)

    def checkpoint(self, progress: dict[str, Any]) -> None:
        """Nothing can be saved yet."""


def walk_both_ways(forwards: Walk, recorder: Recorder, engine_folder: Path, report: Report) -> dict[str, Any]:
    """Returns the outcome. The last point of the result is left for the caller to add."""
    node = forwards.start.node
    backwards = Walk(replace(forwards.start, node=Node(node.x, -node.tangent)), forwards.engine, forwards.notes)
    tape = _Tape(backwards.unstable_at_start)
    # Until the far end is known, the folder holds just the start, so that it opens after a kill.
    start = forwards.end_point()
    recorder.add_step([start], start.x, certain=False)
    recorder.save_unfinished({})
    first = backwards.run(tape, engine_folder / "backwards", report)

    changes = sum(finding.change for findings, _, _ in tape.rows for finding in findings)
    recorder.start_afresh(tape.unstable + changes)
    passed = [backwards.end_point()]
    for step, (findings, x, certain) in reversed(list(enumerate(tape.rows))):
        passed += [finding for finding in findings if not step and finding.type == "UZ"]
        recorder.add_step([replace(f, change=-f.change, tangent=-f.tangent) for f in passed], x, certain)
        passed = findings[::-1]
    recorder.save_unfinished({})
    if first["stop_reason"] in ("closed_loop", "interrupted"):
        return first | {"ends": [first["stop_reason"]] * 2}

    forwards.go_on_from(backwards, recorder.steps - 1)
    last = forwards.run(recorder, engine_folder / "forwards", report)
    messages = [f"{side} end: {half['stop_message']}" for side, half in (("First", first), ("Last", last))]
    return last | {
        "stop_reason": (
            last if first["complete"] and (not last["complete"] or last["stop_reason"] != "range") else first
        )["stop_reason"],
        "stop_message": " ".join(messages),
        "complete": first["complete"] and last["complete"],
        "ends": [first["stop_reason"], last["stop_reason"]],
    }
