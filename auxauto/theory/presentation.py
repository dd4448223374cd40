"""How the results of the theory show themselves: in a terminal, in a notebook, and as JSON."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy

from auxauto._base.display import never_typeset
from auxauto._base.text import Report
from auxauto.system import System

_LONGEST_FORMULA = 600


class Reported(ABC):
    @abstractmethod
    def _report(self) -> Report: ...

    @abstractmethod
    def _document(self) -> dict[str, Any]: ...

    def to_json(self) -> str:
        """Return the JSON text that the command for this result prints with `--json`.

        Returns:
            One JSON object, on one line.

        Example:
            >>> ax.split_transport("0").to_json()
            '{"holds": true, "verdict": "proved", ...}'
        """
        return json.dumps(self._document(), default=_plain, allow_nan=False)

    def __repr__(self) -> str:
        return self._report().plain_text()

    def _repr_html_(self) -> str:
        return never_typeset(self._report().html_text())


def subject(system: System) -> str:
    return f"{system.model.name} on {system.tissue.name}"


def system_document(system: System) -> dict[str, Any]:
    return {"model": system.model.name, "tissue": system.tissue.name, "parameters": system.parameters}


def values_in_words(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.8g}" for name, value in values.items())


def shortened(formula: sympy.Expr) -> str:
    text = str(formula)
    return text if len(text) <= _LONGEST_FORMULA else text[:_LONGEST_FORMULA] + " ..."


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return dict(value) if isinstance(value, Mapping) else str(value)
