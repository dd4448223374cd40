"""How an object shows itself in a notebook."""

import sys
from importlib import import_module
from typing import Any


class Displayed:
    """A notebook calls these methods, and shows the richest form that it can. None means that there is no such form.

    Tissues and models lie below the layers that draw and typeset, so `views.notebook` is loaded by name, on first use.
    """

    def _repr_html_(self) -> str:
        return _card(self).html_text()

    def _repr_latex_(self) -> str | None:
        return _card(self).latex

    def _repr_png_(self) -> bytes | None:
        return _card(self).picture


def _card(shown: Displayed) -> Any:
    return import_module("auxauto.views.notebook").card_of(shown)


def in_notebook() -> bool:
    """Tell whether this process is a Jupyter kernel. IPython in a terminal is none."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def never_typeset(markup: str) -> str:
    """Keep a notebook from taking dollar signs and backslashes in this HTML for formulas."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'
