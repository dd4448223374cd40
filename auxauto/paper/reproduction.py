"""Runs the paper's run files, and checks each figure's claims."""

import json
import re
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from auxauto._base.documents import read_json
from auxauto._base.files import write_whole
from auxauto.errors import AuxautoError, InputError, unknown
from auxauto.paper import on_rows, on_sheets, on_waves
from auxauto.paper.claims import CheckedClaim, claims_document
from auxauto.paper.evidence import Evidence
from auxauto.results.storage.destination import locked
from auxauto.studies.run_file import read_run, shipped_run_files
from auxauto.studies.whole_run import Wishes, run_whole
from auxauto.workers.cluster import Workers

CLAIMS = "claims.json"
CHECKS = [*on_rows.CHECKS, *on_sheets.CHECKS, *on_waves.CHECKS]
_WAVE = "wave"
"""This study takes ten times as long as all figures together, so it is computed only if it is named."""


def reproduce(figures: list[str], out: Path, wishes: Wishes) -> tuple[list[CheckedClaim], list[str]]:
    """Return the claims of these figures, and what fell short. A figure that fails does not stop the others."""
    files = shipped_run_files()
    usual = [name for name in files if re.fullmatch(r"fig\d\d", name)]
    wanted = list(dict.fromkeys(_figure(name, [*usual, _WAVE]) for name in figures)) or usual
    alone = replace(wishes, workers=Workers())
    claims: list[CheckedClaim] = []
    shortfalls: list[str] = []
    with locked(out):
        earlier = _earlier_claims(out / CLAIMS, wishes.overwrite)
        for figure in wanted:
            began, evidence = time.perf_counter(), None
            run = read_run(files[figure], wishes.quick)
            if wishes.announce:
                wishes.announce(f"{run.title}.")
            try:
                done = run_whole(files[figure], out / figure, wishes if run.vary else alone, {}, None)
                failures = done.shortfalls
                if done.is_interrupted:
                    shortfalls.append(f"Interrupted in {figure}. The same command goes on from here.")
                    break
                evidence = None if failures else Evidence(done.sources, out / figure, wishes.overwrite)
            except AuxautoError as error:
                if not claims and isinstance(error, InputError):
                    raise
                failures = [str(error)]
            shortfalls += [f"{figure}: {text}" for text in failures]
            claims += [check.on(evidence, wishes.quick) for check in CHECKS if check.figure == figure]
            kept = [claim for claim in earlier if claim.figure not in {claim.figure for claim in claims}]
            document = claims_document(sorted(kept + claims, key=lambda claim: claim.figure))
            write_whole(out / CLAIMS, json.dumps(document, indent=2) + "\n")
            if wishes.announce:
                wishes.announce(f"{figure} took {time.perf_counter() - began:.0f} s.")
    return claims, shortfalls


def _figure(name: str, known: list[str]) -> str:
    """Find the run file's name for a figure: 3, fig3 and Figure 3 are all fig03."""
    if name.strip().lower().removesuffix(".toml") == _WAVE:
        return _WAVE
    number = re.fullmatch(r"(?:fig(?:ure)?)?\s*([0-9]{1,2})(?:\.toml)?", name.strip().lower())
    if not number or (figure := f"fig{int(number[1]):02}") not in known:
        raise InputError(unknown("figure", name, known))
    return figure


def _earlier_claims(path: Path, may_replace: bool) -> list[CheckedClaim]:
    if path.exists():
        with suppress(InputError, TypeError):
            return [CheckedClaim(**entry) for entry in read_json(path, "table of claims")]
        if not may_replace:
            raise InputError(f"'{path}' is not a table of claims. Choose another folder, or use --overwrite.")
    return []
