"""The tables of a model file, before their expressions are read."""

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from auxauto._base.documents import Number, Section, plain_key
from auxauto.errors import InputError, finite_number
from auxauto.models.expressions import expression_text

FORMAT_VERSION = 3
"""Format 2 added all but the shorthand, and format 3 curves, start and time. A model gets the lowest that holds it."""


def _number_or_text(value: Any) -> float | str:
    with suppress(InputError):
        return finite_number(value, "The value")
    return expression_text(value)


def _flag_or_text(value: Any) -> str:
    return str(int(value)) if isinstance(value, bool) else expression_text(value)


_Text = Annotated[str, BeforeValidator(expression_text)]


class FixedTable(Section):
    where: Annotated[str, BeforeValidator(_flag_or_text)]
    value: _Text


class VariableTable(Section):
    on: Annotated[Literal["cell", "wall"], BeforeValidator(lambda on: plain_key(on).removesuffix("s"))] = "cell"
    initial: Annotated[float | str, BeforeValidator(_number_or_text)] = 1.0
    rate: _Text | None = None
    production: _Text | None = None
    decay: _Text | None = None
    diffusion: _Text | None = None
    psi: _Text | None = None
    phi: _Text | None = None
    fixed: FixedTable | None = None

    def entries(self) -> dict[str, Any]:
        """Return what a file needs to say."""
        return self.model_dump(exclude_none=True, exclude={"on"} if self.on == "cell" else None)


class ModelFile(Section):
    format_version: int = FORMAT_VERSION
    name: str | None = None
    start: Annotated[Literal["homogeneous", "initial"], BeforeValidator(plain_key)] = "homogeneous"
    time: str | None = None
    parameters: dict[str, Number] = {}
    fields: dict[str, Number] = {}
    define: dict[str, _Text] = {}
    curves: dict[str, Any] = {}
    variables: dict[str, VariableTable]
