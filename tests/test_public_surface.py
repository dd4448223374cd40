"""Programs written against a release keep working, so no line of data/public_surface*.txt may ever be removed."""

import re
import subprocess
import sys
import typing

import pytest
import typer

import auxauto as ax
from auxauto.cli.main import app
from auxauto.studies.run_file import STEP_TABLES, RunFile
from support.problems import DATA
from support.surface import arguments_of, is_callable, public_fields, public_items, public_members

COMMANDS = typer.main.get_command(app).commands


def signature_lines(name, function):
    """A position is part of the promise, and so is a default."""
    yield f"{name}()"
    for place, argument in enumerate(arguments_of(function), 1):
        where = "" if argument.kind in (argument.KEYWORD_ONLY, argument.VAR_KEYWORD) else f"{place}: "
        default = "" if argument.default is argument.empty else f"={argument.default!r}"
        yield f"{name}({where}{'**' * (argument.kind is argument.VAR_KEYWORD)}{argument.name}{default})"


def python_lines():
    yield from (f"ax.{name}" for name in ax.__all__)
    yield from (f"ax.models.{name}" for name in ax.models.__all__)
    for item in public_items():
        yield from (f"{item.__name__}.{field.name}" for field in public_fields(item))
        for name, member in public_members(item).items():
            yield from signature_lines(name, member) if is_callable(member) else [name]


def command_lines():
    for name, command in COMMANDS.items():
        yield f"auxauto {name}"
        for option in command.params:
            yield f"auxauto {name} {option.opts[0] if option.opts[0].startswith('-') else option.metavar}"


def run_file_lines(table=RunFile, name=""):
    for key, field in table.model_fields.items():
        path = f"{name}{field.alias or key}"
        yield f"run file: {path}"
        for inner in (field.annotation, *typing.get_args(field.annotation)):
            if hasattr(inner, "model_fields"):
                yield from run_file_lines(inner, f"{path}.")
    for verb, step in STEP_TABLES.items() if not name else ():
        yield from run_file_lines(step, f"step.{verb}.")


def surface():
    return {*python_lines(), *command_lines(), *run_file_lines()}


def test_no_public_name_argument_or_flag_has_gone_and_each_new_one_is_listed():
    promised = {line for path in DATA.glob("public_surface*.txt") for line in path.read_text().splitlines()}
    present = surface()
    once_required = {re.sub(r"=.*\)$", ")", line) for line in present}  # an argument may gain a default
    assert sorted(promised - present - once_required) == [], "These break programs. Put them back."
    assert sorted(present - promised) == [], "If these are meant to be public for good, add them to the list."


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_an_example_with_flags_that_exist(name):
    example = COMMANDS[name].help.partition(f"Example: auxauto {name} ")[2]
    assert example and set(re.findall(r"--[\w-]+", example)) <= {option.opts[0] for option in COMMANDS[name].params}


def test_no_help_loads_a_heavy_library():
    script = (
        "import sys; from auxauto.cli.main import app\n"
        f"for words in [[], *([name] for name in {list(COMMANDS)})]: app([*words, '--help'], standalone_mode=False)\n"
        "sys.exit(sorted({'numpy', 'scipy', 'sympy', 'matplotlib'} & set(sys.modules)) or None)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
