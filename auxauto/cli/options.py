"""Options that mean the same in every command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from auxauto._base.messages import note
from auxauto.errors import InputError, finite_number

if TYPE_CHECKING:
    from auxauto.system import System

MODEL_HELP = "The model: smith, chitwood, smith-fixed-pin, jonsson, merks, stoma, or a TOML or SBML file."
TISSUE_HELP = (
    "The tissue: line:20, line:150,left=ghost, ring:20, hex:50x50, square:20x20, cubic:6x6x6, voronoi:742,seed=1, "
    "or a file: a label image, MorphoGraphX PLY, VirtualLeaf or CellSeT XML, Tissue .init, CSV, .xlsx or JSON. "
    "The options of 'auxauto tissue' may follow, as in cells.tif,largest,height=5. "
    "Where it is optional, an SBML model without one is one cell."
)

Model = Annotated[str, Option(metavar="NAME|FILE", help=MODEL_HELP)]
Tissue = Annotated[str, Option(metavar="SPEC|FILE", help=TISSUE_HELP)]
OptionalModel = Annotated[str | None, Option(metavar="NAME|FILE", help=MODEL_HELP)]
OptionalTissue = Annotated[str | None, Option(metavar="SPEC|FILE", help=TISSUE_HELP)]
Range = Annotated[tuple[float, float] | None, Option(metavar="A B", help="The parameter starts at A and heads for B.")]
Bounds = Annotated[
    tuple[float, float] | None, Option(metavar="A B", help="The parameter's range; by default the range of DIR.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
StartPoint = Annotated[str | None, Option(metavar="LABEL", help="The point of --from to start at, such as UZ1.")]
Step = Annotated[
    int | None, Option(metavar="N", help="Take a step of the result, not a point: 0 is the first, -1 the last.")
]
Variable = Annotated[str | None, Option(metavar="NAME", help="The variable to draw; by default the first.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw a picture, to a .png, .pdf, .svg or .eps file.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter's value. May be repeated.")]
Field = Annotated[
    list[str] | None,
    Option(
        "--field",
        metavar="NAME=SOURCE",
        help="Data on cells for one of the model's fields: the cells that get 1, as in sink=1+33, or a table by "
        "label, as in zone=types.csv or zone=types.csv,column=Type,equals=2+3. May be repeated.",
    ),
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the data that an earlier run wrote to --out.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the result in --out, to the limits given now.")]
MaxFolds = Annotated[int | None, Option(metavar="N", help="End at the N-th fold.")]
MaxSteps = Annotated[int | None, Option(metavar="N", help="End after N steps. Without it, a run gives up at 10,000.")]
MaxStep = Annotated[
    float | None,
    Option(metavar="SIZE", help="The longest step, as a fraction of a typical concentration; by default 0.15."),
]
At = Annotated[
    list[float] | None,
    Option(metavar="VALUE", help="Label a point UZ wherever the parameter has this value. May be repeated."),
]
Engine = Annotated[
    str | None, Option(metavar="NAME", help="The engine: auto07p, pydstool or sparse. By default auxauto picks one.")
]
StockAuto = Annotated[bool, Option("--stock-auto", help="Link AUTO with its own, slower, linear algebra.")]
Threads = Annotated[
    int | None,
    Option(metavar="N", help="The cores for one run; by default all, and 1 for a case of a sweep."),
]
Workers = Annotated[
    int | None,
    Option(metavar="N", help="The local workers of a sweep or a census; by default one per core. 1 uses no cluster."),
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use the workers of this Dask scheduler.")]
WorkerTimeout = Annotated[
    float | None, Option(metavar="SECONDS", help="Stop after this long with no worker; by default 600, later 60.")
]
Guess = Annotated[
    list[str] | None,
    Option(metavar="FILE", help="Start near the state in this CSV or .xlsx table of cells or walls. May be repeated."),
]
Measure = Annotated[
    str | None,
    Option(
        metavar="NAME", help="What a diagram's vertical axis shows: norm (the default), max, mean, peaks or cell:LABEL."
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of a table.")]
All = Annotated[bool, Option("--all", help="List every Hopf point, also where the branch is already unstable.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no notes and no progress.")]


def require_range(param: str | None, range: tuple[float, float] | None) -> None:
    if param is None or range is None:
        raise InputError(f"Missing option {'--param' if param is None else '--range'}, as in: --param T --range 0 6.")


def parameter_values(assignments: list[str] | None) -> dict[str, float]:
    values: dict[str, float] = {}
    for assignment in assignments or []:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, as in --set D=1, not {assignment!r}.")
        value = finite_number(text, f"The parameter {name!r}")
        if values.setdefault(name, value) != value:
            raise InputError(f"--set gives {name!r} two values: {values[name]:g} and {value:g}.")
    return values


def field_sources(assignments: list[str] | None) -> dict[str, str]:
    sources: dict[str, str] = {}
    for assignment in assignments or []:
        name, equals, source = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"--field takes NAME=SOURCE, as in --field sink=1+33, not {assignment!r}.")
        if sources.setdefault(name, source) != source:
            raise InputError(f"--field gives {name!r} two sources: {sources[name]!r} and {source!r}.")
    return sources


def chosen_system(
    model: str, tissue: str | None, assignments: list[str] | None, fields: list[str] | None = None
) -> "System":
    """Build the system that --model, --tissue, --set and --field describe."""
    from auxauto.studies.system_sources import default_tissue, refuse_fields_among, require_held_time, system_from
    from auxauto.system.notes import notes_on

    if (tissue := tissue or default_tissue(model, Path())) is None:
        raise InputError("Missing option '--tissue', as in: --tissue line:20.")
    system = system_from(model, tissue, Path(), fields=field_sources(fields))
    refuse_fields_among(changes := parameter_values(assignments), system.model)
    require_held_time(changes, system.model)
    for text in notes_on(system, system.parameters):
        note(f"Note: {text}")
    return system.with_parameters(**changes)
