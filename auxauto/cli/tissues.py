"""The command that brings tissues in. Heavy modules load only when it runs."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from auxauto._base.files import named_by_user
from auxauto._base.messages import note, say
from auxauto.cli import options
from auxauto.errors import InputError
from auxauto.views.picture_files import check_picture_name, save_picture


def _flag(metavar: str, text: str) -> object:
    return Option(metavar=metavar, help=text, show_default=False)


def tissue(
    source: Annotated[str, Argument(metavar="SPEC|FILE", help=options.TISSUE_HELP)],
    *,
    plot: options.Plot = None,
    out: Annotated[Path | None, _flag("FILE", "Save the prepared tissue to a .json file.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    model: Annotated[str, Option(metavar="NAME|FILE", help=f"{options.MODEL_HELP} T is suggested for it.")] = "smith",
    assignments: options.Set = None,
    fields: options.Field = None,
    cells: Annotated[str | None, _flag("FILE", "A table with the cells' sizes and positions.")] = None,
    size_column: Annotated[str | None, _flag("NAME", "Tables: the column of sizes, or none.")] = None,
    contact_column: Annotated[str | None, _flag("NAME", "Tables: the column of contacts, or none.")] = None,
    decimal: Annotated[str | None, _flag("point|comma", "Tables: the decimal mark, where it is in doubt.")] = None,
    frame: Annotated[str | None, _flag("VALUE", "Tables: the frame to read, such as 3 or time:3; or all.")] = None,
    dataset: Annotated[str | None, _flag("NAME", "The dataset of an HDF5 file, or the image of a TIFF.")] = None,
    slice: Annotated[str | None, _flag("N", "Images: the plane, channel or time point to read, from 0.")] = None,
    voxel_size: Annotated[str | None, _flag("ZxYxX", "Images: a voxel's sides, as 0.5x0.2x0.2 or one length.")] = None,
    background: Annotated[str | None, _flag("LABELS", "The labels that are no cell, as 1, 0+1 or none.")] = None,
    watershed: Annotated[str | None, _flag("WIDTH", "Images: cells touch across lines this many pixels wide.")] = None,
    keep: Annotated[str | None, _flag("LABELS|FILE", "Keep only these cells, such as 3+10-20.")] = None,
    drop: Annotated[str | None, _flag("LABELS|FILE", "Drop these cells.")] = None,
    x: Annotated[str | None, _flag("LOW:HIGH", "Keep the cells whose centres lie in this range of x.")] = None,
    y: Annotated[str | None, _flag("LOW:HIGH", "Keep the cells whose centres lie in this range of y.")] = None,
    z: Annotated[str | None, _flag("LOW:HIGH", "Keep the cells whose centres lie in this range of z.")] = None,
    around: Annotated[str | None, _flag("LABEL", "Keep the cells within --radius of this one.")] = None,
    radius: Annotated[str | None, _flag("LENGTH", "The distance between centres for --around.")] = None,
    min_size: Annotated[str | None, _flag("SIZE", "Drop the cells below this size.")] = None,
    drop_specks: Annotated[bool, Option("--drop-specks", help="Drop cells below 5% of the typical size.")] = False,
    largest: Annotated[bool, Option("--largest", help="Keep only the largest connected component.")] = False,
    neumann: Annotated[str | None, _flag("cut|boundary", "Put mirrors at cut edges, or all outer walls.")] = None,
    ghost: Annotated[str | None, _flag("cut|boundary", "Put ghost cells at cut edges, or all outer walls.")] = None,
    scale: Annotated[str | None, _flag("FACTOR", "Multiply all lengths by this factor.")] = None,
    height: Annotated[str | None, _flag("LENGTH", "Make the cells of a sheet prisms of this height.")] = None,
    wall_thickness: Annotated[str | None, _flag("W|FILE", "Divide each contact by its cells' W_i + W_j.")] = None,
    mean_size: Annotated[str | None, _flag("SIZE", "Scale the sizes so that this is their mean.")] = None,
    mean_contact: Annotated[str | None, _flag("CONTACT", "Scale the contacts so that this is their mean.")] = None,
) -> None:
    """Describe, check, prepare, draw or convert a tissue.

    The options from --cells on can also be written into the --tissue of any command, as in
    cells.tif,voxel_size=0.2,largest. With --field, the picture shows the fields.

    Example: auxauto tissue voronoi:200 --x 0: --neumann cut --plot half.png --out half.json
    """
    flags = dict(locals())
    from auxauto.cli.tissue_report import tissue_document, tissue_text
    from auxauto.models import Model
    from auxauto.studies.system_sources import refuse_fields_among
    from auxauto.system import System
    from auxauto.tissue.options import Options
    from auxauto.tissue.survey import remarks
    from auxauto.tissue.tissue import tissue_from

    if plot is not None:
        _check_picture(plot, source)
    read = tissue_from(source, {key: flags[key] or None for key in Options.model_fields}, Path())
    sources, changes = options.field_sources(fields), options.parameter_values(assignments)
    system = System(Model.read(model), read, fields=sources)
    refuse_fields_among(changes, system.model)
    document = tissue_document(system := system.with_parameters(**changes))
    if out is not None:
        read.save(out, overwrite=overwrite)
    if plot is not None:
        from auxauto.views.cells.tissue_pictures import state_figure, tissue_figure

        given = {name: system.fields[name] for name in sources}
        with named_by_user(plot):
            save_picture(state_figure(read, given, read.name) if given else tissue_figure(read), plot)
    say(json.dumps(document) if as_json else tissue_text(system, document))
    for text in remarks(document["notes"], document["warnings"]):
        note(text)
    for path in filter(None, (out, plot)):
        note(f"Wrote '{path}'.")


def _check_picture(path: Path, source: str) -> None:
    from auxauto._base.documents import is_file
    from auxauto.tissue.sources import split_source

    check_picture_name(path)
    read = Path(split_source(source, Path())[0])
    if is_file(path) and is_file(read) and path.samefile(read):
        raise InputError(f"Cannot draw to '{path}': that is the tissue's own file.")


COMMANDS = (tissue,)
