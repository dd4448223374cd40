"""Options that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from auxauto.errors import InputError, finite_number

MODEL_HELP = "smith, chitwood, smith-fixed-pin, or a TOML file."
TISSUE_HELP = (
    "line:20, line:150,left=ghost, ring:20, hex:50x50, square:20x20, cubic:6x6x6, voronoi:742,seed=1, or a file: "
    "a label image, MorphoGraphX PLY, VirtualLeaf XML, Tissue .init, CSV or JSON. "
    "The options of 'auxauto tissue' may follow, as in cells.tif,largest,height=5."
)

Model = Annotated[str, Option(metavar="NAME|FILE", help=MODEL_HELP)]
Tissue = Annotated[str, Option(metavar="SPEC|FILE", help=TISSUE_HELP)]
OptionalModel = Annotated[str | None, Option(metavar="NAME|FILE", help=MODEL_HELP)]
OptionalTissue = Annotated[str | None, Option(metavar="SPEC|FILE", help=TISSUE_HELP)]
Range = Annotated[
    tuple[float, float] | None, Option(metavar="A B", help="Start at the first value and head for the second.")
]
Bounds = Annotated[
    tuple[float, float] | None, Option(metavar="A B", help="Stay in this range; by default that of DIR.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A result folder.")]
StartPoint = Annotated[str | None, Option(metavar="LABEL", help="That point, such as UZ1.")]
Step = Annotated[
    int | None, Option(metavar="N", help="A step instead of a point: 0 is the first row of the table, -1 the last.")
]
Variable = Annotated[str | None, Option(metavar="NAME", help="The variable to draw; by default the first.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Also draw it, to a .png, .pdf, .svg or .eps file.")]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="A parameter's value. May be repeated.")]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the data that an earlier run wrote there.")]
Resume = Annotated[bool, Option("--resume", help="Go on with the result there, up to the limits given now.")]
MaxFolds = Annotated[int | None, Option(metavar="N", help="End at the N-th fold.")]
MaxSteps = Annotated[int | None, Option(metavar="N", help="End after N steps. Without it, a run gives up at 10,000.")]
MaxStep = Annotated[
    float | None,
    Option(metavar="SIZE", help="The longest step, as a fraction of a typical concentration (0.15)."),
]
At = Annotated[
    list[float] | None, Option(metavar="VALUE", help="Label the points with this value UZ. May be repeated.")
]
Engine = Annotated[
    str | None, Option(metavar="NAME", help="auto07p, pydstool or sparse. Without it, auxauto picks one and says why.")
]
StockAuto = Annotated[bool, Option("--stock-auto", help="Link AUTO with its own, slower, linear algebra.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document instead of a table.")]
All = Annotated[bool, Option("--all", help="List every Hopf point, also where the branch is already unstable.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no notes and no progress.")]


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
