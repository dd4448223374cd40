"""A script that continues a system with PyDSTool as shipped, without auxauto."""

import inspect
import pprint
from pathlib import Path

from auxauto.engines.interface import Request
from auxauto.engines.pydstool import compatibility
from auxauto.engines.pydstool.engine import MAX_UNKNOWNS
from auxauto.errors import InputError
from auxauto.exports.terms import Infix, argument, term_functions
from auxauto.models.expressions import symbol
from auxauto.system.expanded import contacts_by_cell
from auxauto_codegen.c_code import comment_text, fill
from auxauto_codegen.printing import identifier

_TEMPLATE = Path(__file__).parent / "templates" / "script.txt"


def script_text(request: Request) -> str:
    """Write the script. Prefixes keep users' names apart from the hundreds that PyDSTool reserves."""
    curve = request.curve
    system, model = curve.system, curve.system.model
    if system.size > MAX_UNKNOWNS:
        raise InputError(
            f"A PyDSTool script can have at most {MAX_UNKNOWNS} unknowns, not {system.size:,}. "
            "Use a smaller tissue, or the format auto-c."
        )
    parameters = {name: identifier("p", symbol(name), k) for k, name in enumerate(model.parameters)}
    stems = {name: identifier("y", symbol(name), k)[2:] for k, name in enumerate(model.variables)}
    names = {symbol(name): prefixed for name, prefixed in parameters.items()} | {
        argument(role, v): f"{role.replace('_', '')}_{stem}"
        for role in ("i", "j", "sum_i", "sum_j")
        for v, stem in enumerate(stems.values())
    }
    printer = Infix(names, has_caret=False)
    functions = {
        function.name: ([names[argument(*pair)] for pair in function.arguments], printer.doprint(function.body))
        for terms in term_functions(model, lambda kind, variable: f"{kind}_{stems[variable]}")
        for function in terms
        if function
    }
    state = curve.whole.layout.table(curve.whole_state(request.start.x))
    tables = {
        "parameters": dict(zip(parameters.values(), curve.parameters_at(request.start.x).tolist(), strict=True)),
        "functions": functions,
        "sizes": system.tissue.sizes.tolist(),
        "contacts": contacts_by_cell(system.tissue),
        "ghosts": {i: contact for i, contact in enumerate(system.tissue.ghost.tolist()) if contact},
        "start": dict(zip(stems.values(), state.T.tolist(), strict=True)),
    }
    return fill(
        _TEMPLATE,
        title=comment_text(f"{model.name} on {system.tissue.name}"),
        free=repr(parameters[curve.parameter]),
        bounds=list(request.bounds),
        heading=1.0 if request.start.tangent[-1] > 0 else -1.0,
        max_step=f"{min(request.max_step * curve.scales.variables.min(), curve.scales.parameter * 2):.3g}",
        compatibility=inspect.getsource(compatibility).split('"""', 2)[2].strip(),
        **{name: _literal(table) for name, table in tables.items()},
    )


def _literal(table: object) -> str:
    if isinstance(table, dict):
        return "{\n" + "".join(f"    {key!r}: {value!r},\n" for key, value in table.items()) + "}"
    text = pprint.pformat(table, indent=4, width=116, compact=True, sort_dicts=False)
    return f"{text[0]}\n {text[1:-1]},\n{text[-1]}" if "\n" in text else text
