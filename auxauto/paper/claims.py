"""What a claim is, and how its verdict is reached."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from auxauto.errors import AuxautoError
from auxauto.paper.evidence import Evidence, NoEvidenceError
from auxauto.studies.run_file import REDUCED

AGREES, DIFFERS, NOT_CHECKED = "agrees", "differs", "not checked"
OPEN = "open"
"""The paper says nothing on such a question, so its verdict is whether the computation settles it."""

Observation = tuple[str, bool | np.bool_]
"""An observation says in words what was computed, and whether that is what the paper says."""


class CheckedClaim(NamedTuple):
    figure: str
    claim: str
    paper: str
    computed: str
    verdict: str


@dataclass(frozen=True)
class ClaimCheck:
    figure: str
    claim: str
    paper: str
    find: Callable[[Evidence], Observation]

    def on(self, evidence: Evidence | None, is_reduced: bool) -> CheckedClaim:
        computed, verdict = "The figure did not finish.", NOT_CHECKED
        try:
            if evidence:
                computed, holds = self.find(evidence)
                yes, no = ("resolved", "unresolved") if self.paper == OPEN else (AGREES, DIFFERS)
                verdict = (yes if holds else no) + f" ({REDUCED})" * is_reduced
        except (AuxautoError, NoEvidenceError) as error:
            computed = str(error)
        return CheckedClaim(self.figure, self.claim, self.paper, computed, verdict)


class ClaimChecks(list[ClaimCheck]):
    def add(self, figures: str, claim: str, paper: str = "yes") -> Callable[[Any], Any]:
        def register(find: Callable[[Evidence], Observation]) -> Callable[[Evidence], Observation]:
            self.extend(ClaimCheck(figure, claim, paper, find) for figure in figures.split())
            return find

        return register


def as_printed(values: float | Iterable[float], printed: str) -> Observation:
    """Let a number agree if it rounds to what the paper prints, so that no tolerance is ours to choose."""
    numbers = some(list(values) if isinstance(values, Iterable) else [values], "such point")
    decimals = len(printed.partition(".")[2])
    return span(numbers, len(printed.replace(".", "")) + 2), all(f"{n:.{decimals}f}" == printed for n in numbers)


def span(numbers: Iterable[float], digits: int = 4) -> str:
    ordered = sorted(some(list(numbers), "such value"))
    return " to ".join(dict.fromkeys(f"{number:.{digits}g}" for number in (ordered[0], ordered[-1])))


def listed(numbers: Iterable[float], digits: int = 4) -> str:
    return ", ".join(f"{number:.{digits}g}" for number in numbers)


def some(items: list[Any], what: str, least: int = 1) -> list[Any]:
    """Require some items, so that a claim about all of a kind cannot hold because there are none."""
    if len(items) < least:
        raise NoEvidenceError(f"The result has {'too few' if items else 'none'} of this: {what}.")
    return items


def claims_document(claims: Sequence[CheckedClaim]) -> list[dict[str, str]]:
    return [claim._asdict() for claim in claims]


def claims_text(claims: Sequence[CheckedClaim]) -> str:
    widths, lines = (6, 46, 16, 34, 14), []
    for row in (CheckedClaim._fields, *claims):
        columns = [textwrap.wrap(text, width) for text, width in zip(row, widths, strict=True)]
        lines += [" ".join(map(str.ljust, parts, widths)).rstrip() for parts in zip_longest(*columns, fillvalue="")]
    counts = Counter(claim.verdict for claim in claims)
    return "\n".join([*lines, "", "; ".join(f"{verdict}: {count}" for verdict, count in counts.items())])
