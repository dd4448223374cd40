"""What a notebook shows of a model, a tissue, a system or a point."""

import base64
import functools
import html
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from auxauto._base.arrays import Array, Floats
from auxauto._base.display import never_typeset
from auxauto._base.text import Report, counted
from auxauto.exports.latex_display import typeset, typeset_values
from auxauto.models import Model
from auxauto.models.model import equations_of
from auxauto.results.point import Point
from auxauto.system import System
from auxauto.tissue import Tissue
from auxauto.tissue.geometry import neighbour_counts
from auxauto.tissue.survey import remarks, warnings_about
from auxauto.views.titles import point_title

_MOST_VALUES = 200
_MOST_ROWS = 30
_INDICES = "The index i is a cell, and the sums run over its neighbours. V is a cell's size, and l a contact."


class Card(NamedTuple):
    """A card has a headline, then a picture or equations, then a table and remarks."""

    report: Report
    picture: bytes | None = None
    equations: str = ""
    values: str = ""
    """The parameters are typeset too, for a front end that shows only the LaTeX."""

    @property
    def latex(self) -> str | None:
        return "\n\n".join(f"$${part}$$" for part in (self.equations, self.values) if part) or None

    def html_text(self) -> str:
        parts = [never_typeset(Report(self.report.headline).html_text())]
        if self.picture:
            source = f"data:image/png;base64,{base64.b64encode(self.picture).decode()}"
            # The picture has two dots for each of the page's, so that it is sharp on any screen.
            width = int.from_bytes(self.picture[16:20]) // 2
            parts.append(f'<img src="{source}" alt="{html.escape(self.report.headline)}" width="{width}">')
        if self.equations:
            parts.append(f'<div style="overflow-x: auto">$${html.escape(self.equations, quote=False)}$$</div>')
        return "".join([*parts, never_typeset(self.report._replace(headline="").html_text())])


# A notebook asks for each form in turn, and these objects never change.
@functools.lru_cache(maxsize=1)
def card_of(shown: Model | Tissue | System | Point) -> Card:
    if isinstance(shown, Model):
        headline = f"Model {shown.name}: {counted(len(shown.variables), 'variable')}"
        fields = _listed("Fields, by default", shown.fields)
        return _equations_card(headline, shown, shown.parameters, fields, is_one_cell=False)
    if isinstance(shown, System):
        model, tissue = shown.model, shown.tissue
        headline = f"{model.name} on {tissue.name}: {counted(tissue.cells, 'cell')}, {counted(shown.size, 'unknown')}"
        fields = [f"The field {name} is {_span(values)}." for name, values in shown.fields.items()][:_MOST_ROWS]
        totals = [f"{name} is conserved, and is {meaning}." for name, meaning in shown.totals.items()][:_MOST_ROWS]
        return _equations_card(headline, model, shown.parameters, fields + totals, is_one_cell=tissue.cells == 1)
    return _tissue_card(shown) if isinstance(shown, Tissue) else _point_card(shown)


def _equations_card(
    headline: str, model: Model, parameters: Mapping[str, float], fields: list[str], is_one_cell: bool
) -> Card:
    equations, left_out, has_indices = typeset(model, is_one_cell)
    lines = [f"Not shown above: {counted(left_out, 'more equation')}."] * bool(left_out) + [_INDICES] * has_indices
    for name, curve in list(equations_of(model).curves.items())[:_MOST_ROWS]:
        lines.append(f"The function {name} is fitted to {len(curve.points.x):,} measured points.")
    values = typeset_values(dict(list(parameters.items())[:_MOST_VALUES])) if parameters else ""
    return Card(Report(headline, (), [*lines, *_listed("Parameters", parameters), *fields]), None, equations, values)


def _tissue_card(tissue: Tissue) -> Card:
    from auxauto.views.previews import tissue_preview  # matplotlib is slow to load, and equations need none

    headline = f"Tissue {tissue.name}: {counted(tissue.cells, 'cell')}, {counted(len(tissue.pairs), 'pair')}"
    rows = _ranges({"size": tissue.sizes, "contact": tissue.contacts, "neighbours": neighbour_counts(tissue)})
    report = Report(f"{headline} of neighbours", rows, remarks(tissue.notes, warnings_about(tissue)))
    return Card(report, tissue_preview(tissue))


def _point_card(point: Point) -> Card:
    from auxauto.views.previews import point_preview

    before, after = point.unstable
    kind = "multipliers" if point.period else "eigenvalues"
    facts = [f"Unstable {kind}: {before}" + f" before the point, and {after} after it" * (before != after) + "."]
    facts += [f"Multiplicity: {point.multiplicity}."] * (point.multiplicity > 1)
    facts += [f"Frequency: {frequency:.6g}." for frequency in point.frequencies]
    facts += _listed("Normal form", point.coefficients, ".4g")
    facts += [f"It is {point.criticality}."] * bool(point.criticality)
    values = point.orbit if point.period else point.state
    lines = [" ".join(facts), *filter(None, [point.note])]
    lines += [f"Not listed above: {counted(len(values) - _MOST_ROWS, 'variable')}."] * (len(values) > _MOST_ROWS)
    rows = _ranges(values, has_mean=not point.period)[: _MOST_ROWS + 1]
    return Card(Report(point_title(point), rows, lines + _listed("Parameters", point.parameters)), point_preview(point))


def _ranges(values: Mapping[str, Array], has_mean: bool = True) -> Sequence[Sequence[str]]:
    """An orbit gets no mean, since its samples crowd where it is fast."""
    present = {name: array for name, array in values.items() if array.size}
    if all(array.size == 1 for array in present.values()):
        return [["", "value"], *([name, f"{array.item():.8g}"] for name, array in present.items())]
    measures = {"least": "min", **({"mean": "mean"} if has_mean else {}), "greatest": "max"}
    rows = [[name, *(f"{getattr(array, how)():.6g}" for how in measures.values())] for name, array in present.items()]
    return [["", *measures], *rows]


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:.6g}" for value in (values.min(), values.max())))


def _listed(title: str, values: Mapping[str, float], digits: str = ".8g") -> list[str]:
    pairs = [f"{name}={value:{digits}}" for name, value in values.items()]
    rest = f", and {len(pairs) - _MOST_VALUES:,} more" * (len(pairs) > _MOST_VALUES)
    return [f"{title}: {', '.join(pairs[:_MOST_VALUES])}{rest}."] * bool(pairs)
