"""The commands of the theory. Heavy modules load only when a command runs."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from auxauto._base.files import named_by_user
from auxauto._base.messages import note, say
from auxauto.cli import options
from auxauto.errors import InputError
from auxauto.views.picture_files import check_picture_name

if TYPE_CHECKING:
    from auxauto.theory.presentation import Reported
    from auxauto.views.theory.theory_figure import Drawable

TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Cut off symbolic work after this long; by default 30.")
]


def lemma(
    *,
    model: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help=f"{options.MODEL_HELP} By default the terms are undefined functions."),
    ] = None,
    tissue: options.OptionalTissue = None,
    assignments: options.Set = None,
    fields: options.Field = None,
    components: Annotated[
        int | None, Option(metavar="N", help="The number of variables if there is no --model; by default 2.")
    ] = None,
    errata: Annotated[
        bool, Option("--errata", help="Try the paper's misprinted formulas and their corrections.")
    ] = False,
    time_limit: TimeLimit = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Prove the lemma that peaks grow from the geometry, and check its hypotheses.

    The exit status is 1 if something stays undecided.

    Example: auxauto lemma --model smith --tissue line:150
    """
    seconds = _seconds(time_limit)
    if errata:
        if model or tissue or assignments or fields or plot or components is not None:
            raise InputError("--errata brings its own model and tissue, and has no picture. Leave out those options.")
        from auxauto.paper.errata import check_errata

        checked = check_errata(seconds)
        _show(checked, as_json)
        return _stop_if(not checked.is_confirmed, "Not all were confirmed. Try a longer --time-limit.")
    if tissue is None:
        raise InputError("Missing option --tissue, as in: auxauto lemma --model smith --tissue line:150.")
    if model is None and assignments:
        raise InputError("--set needs a --model. Undefined functions have no parameters.")
    if model is None and fields:
        raise InputError("--field needs a --model. Undefined functions have no fields.")
    from auxauto import tissue as tissues
    from auxauto.theory.api import check_lemma

    _check_picture(plot)
    subject = (
        tissues.Tissue.read(tissue) if model is None else options.chosen_system(model, tissue, assignments, fields)
    )
    result = check_lemma(subject, components=components, time_limit=seconds)
    _draw(result, plot)
    _show(result, as_json)
    _stop_if(
        result.verdict == "undecided", "The derivation is undecided. If it was cut off, try a longer --time-limit."
    )
    _stop_if(result.hypotheses["homogeneous"].status == "undecided", result.hypotheses["homogeneous"].detail)


def transport(
    term: Annotated[
        str, Argument(metavar="TERM", help="The flux nu_ij, in a_i, a_j, l_ij, and sum(...) of a_k and l_ik.")
    ],
    *,
    time_limit: TimeLimit = None,
    as_json: options.Json = False,
) -> None:
    """Split a transport term into psi and phi, if it has the form that models need.

    Example: auxauto transport "p_i * a_i * exp(c*a_j) / sum(exp(c*a_k))"
    """
    from auxauto.theory.api import split_transport

    result = split_transport(term, time_limit=_seconds(time_limit))
    _show(result, as_json)
    _stop_if(result.verdict == "undecided", "It is undecided. Try a simpler form, or a longer --time-limit.")


def asymptotics(
    *,
    model: options.Model,
    tissue: options.Tissue,
    assignments: options.Set = None,
    fields: options.Field = None,
    order: Annotated[int, Option(metavar="1|2", help="The highest power of T in the series.")] = 2,
    compare: Annotated[
        list[float] | None, Option(metavar="T", help="Compare with the true branch at this T. May be repeated.")
    ] = None,
    formulas: Annotated[bool, Option("--formulas", help="Also give the closed forms.")] = False,
    latex: Annotated[bool, Option("--latex", help="Print only the closed forms, as LaTeX.")] = False,
    time_limit: TimeLimit = None,
    plot: options.Plot = None,
    variable: options.Variable = None,
    as_json: options.Json = False,
) -> None:
    """Predict the steady state and its peaks for small T.

    Example: auxauto asymptotics --model smith --tissue line:150 --compare 0.1 --compare 0.2 --plot error.png
    """
    from auxauto.theory import api

    if latex and (as_json or compare):
        raise InputError("--latex prints nothing but LaTeX. With --formulas, the JSON document holds it too.")
    if variable is not None and plot is None:
        raise InputError("--variable chooses what --plot draws. Give --plot FILE too.")
    seconds = _seconds(time_limit)
    _check_picture(plot)
    result = api.asymptotics(options.chosen_system(model, tissue, assignments, fields), order=order)
    comparison = result.compare(compare) if compare else None
    forms = result.closed_forms(seconds) if formulas or latex else None
    _draw(comparison or result, plot, variable)
    if latex and forms is not None:
        say(forms.latex())
        for remark in forms.notes:
            note(remark)
    else:
        _show(result, as_json, comparison=comparison, closed_forms=forms)


def dispersion(
    *,
    model: options.Model,
    tissue: options.Tissue,
    assignments: options.Set = None,
    fields: options.Field = None,
    param: Annotated[str | None, Option(metavar="NAME", help="The parameter to change; by default T.")] = None,
    range: Annotated[
        tuple[float, float] | None,
        Option(metavar="A B", help="Search from A to B. By default T starts at 0, and any other at its own value."),
    ] = None,
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Find the value of a parameter at which waves start to grow, on a ring or a periodic lattice.

    Example: auxauto dispersion --model smith --tissue ring:20 --set rho_IAA=1.5 --plot waves.png
    """
    from auxauto.theory.dispersion import api

    _check_picture(plot)
    result = api.dispersion(options.chosen_system(model, tissue, assignments, fields), param, range)
    _draw(result, plot)
    _show(result, as_json)


def _seconds(given: float | None) -> float:
    from auxauto.theory.symbolic.time_limit import DEFAULT_SECONDS, checked_seconds

    return DEFAULT_SECONDS if given is None else checked_seconds(given)


def _show(result: Reported, as_json: bool, **further: Reported | None) -> None:
    parts = {name: part for name, part in further.items() if part is not None}
    if as_json:
        say(json.dumps(json.loads(result.to_json()) | {name: json.loads(p.to_json()) for name, p in parts.items()}))
    else:
        say("\n\n".join(map(repr, [result, *parts.values()])))


def _stop_if(is_short: bool, remedy: str) -> None:
    if is_short:
        note(f"Stopped short: {remedy}")
        raise Exit(1)


def _check_picture(path: Path | None) -> None:
    """Refuse a bad name before the computation, so that no work is wasted."""
    if path is not None:
        check_picture_name(path)


def _draw(result: Drawable, path: Path | None, variable: str | None = None) -> None:
    if path is not None:
        from auxauto.views.api import save_figure

        with named_by_user(path):
            save_figure(result, path, variable)
        note(f"The picture is '{path}'.")


COMMANDS = (lemma, transport, asymptotics, dispersion)
