"""The public docstrings are complete, and every example in a docstring gives the output that it shows."""

import doctest
import importlib
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import auxauto as ax
import auxauto_codegen
from support.surface import arguments_of, function_of, is_callable, public_items, public_members

PROMPT = re.compile(r"^ *>>> ", re.MULTILINE)


def modules_with_examples():
    """Others are not imported, since some may be only in PyDSTool's own process."""
    for folder in (Path(package.__file__).parent for package in (ax, auxauto_codegen)):
        for path in sorted(folder.rglob("*.py")):
            if PROMPT.search(path.read_text(encoding="utf-8")):
                name = ".".join(path.relative_to(folder.parent).with_suffix("").parts)
                yield importlib.import_module(name.removesuffix(".__init__"))


def section(docstring, title):
    """Return the indented text under a Google-style heading, or nothing."""
    found = re.search(rf"^{title}:\n((?: +.*\n|\n)+)", f"{docstring}\n", re.MULTILINE)
    return found[1] if found else ""


def faults_of(item, function=None):
    """Yield what the docstring of a function, or of a class with this constructor, lacks."""
    docstring = inspect.getdoc(item) or ""
    if inspect.isclass(item) and function and function.__doc__:
        docstring += f"\n{inspect.getdoc(function)}"
    if not docstring:
        yield "it has no docstring"
    if function:
        explained = re.findall(r"^    \*{0,2}(\w+)(?: \(.*?\))?: +\S", section(docstring, "Args"), re.MULTILINE)
        arguments = [argument.name for argument in arguments_of(function)]
        yield from (f"Args lacks {name}" for name in arguments if name not in explained)
        yield from (f"Args has {name}, which is no argument" for name in explained if name not in arguments)
        returns = function.__annotations__.get("return") not in (None, "None")
        if returns and not section(docstring, "(?:Returns|Yields)").strip():
            yield "it has no Returns"
    if not PROMPT.search(section(docstring, "Examples?")):
        yield "it has no Example"


EXAMPLES = {
    module: [test for test in doctest.DocTestFinder().find(module, globs={}) if test.examples]
    for module in modules_with_examples()
}


@pytest.mark.parametrize("test", [test for tests in EXAMPLES.values() for test in tests], ids=lambda test: test.name)
def test_an_example_gives_the_output_that_it_shows(test, tmp_path, monkeypatch, request):
    if re.search(r"continue_orbits|auto07p", "".join(example.source for example in test.examples)):
        request.getfixturevalue("auto")
    monkeypatch.chdir(tmp_path)
    test.globs, report = {"ax": ax, "np": np}, []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    pyplot.close("all")
    assert not outcome.failed, "".join(report)
    assert not any(example.options.get(doctest.SKIP) for example in test.examples)


def test_no_example_is_where_doctest_does_not_look():
    found = {module.__name__: sum(len(test.examples) for test in tests) for module, tests in EXAMPLES.items()}
    assert found and found == {module.__name__: len(PROMPT.findall(inspect.getsource(module))) for module in EXAMPLES}


@pytest.mark.parametrize("item", public_items(), ids=lambda item: item.__name__)
def test_a_public_name_explains_its_arguments_and_its_result_and_has_an_example(item):
    members, faults = public_members(item), {}
    if inspect.isclass(item):
        faults[item.__name__] = list(faults_of(item, members.pop(item.__name__, None)))
    for name, member in members.items():
        if is_callable(member) and member.__module__ == "collections.abc":
            continue  # Python's own manual explains what a mapping inherits
        if is_callable(member):
            faults[name] = list(faults_of(member, member))
        elif function_of(member) is not member and not inspect.getdoc(member):
            faults[name] = ["it has no docstring"]
    assert not any(faults.values()), "\n".join(f"{name}: {', '.join(some)}" for name, some in faults.items() if some)
