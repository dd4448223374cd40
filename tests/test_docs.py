"""The examples of the README and the manual run. `make docs` checks their links."""

import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from matplotlib import pyplot

from support.kernels import started_kernel

ROOT = Path(__file__).parent.parent
TUTORIAL, NOTEBOOK = ROOT / "docs" / "tutorial.md", ROOT / "docs" / "tutorial.ipynb"
PAGES = [ROOT / "README.md", *sorted({*(ROOT / "docs").glob("*.md")} - {TUTORIAL})]
LONG = {"continuation", "dynamics", "orbits", "patterns", "sbml", "studies", "theory", "two-parameters"}
# The other tests keep the other cores busy, and no one looks at the pictures.
THRIFTY = """
import auxauto.views.picture_files, auxauto.workers.batches, matplotlib
auxauto.workers.batches._WORTH_A_CLUSTER *= 1e9
auxauto.views.picture_files.DOTS_PER_INCH = matplotlib.rcParams["figure.dpi"] = 30
"""
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page, cli):
    """A TOML block that starts with a file's name in a comment is saved under that name first."""
    namespace, ran = {}, 0
    for language, text in BLOCK.findall(page):
        if language == "toml" and (name := re.match(r"# (\S+\.toml)\n", text)):
            Path(name[1]).write_text(text)
        elif language == "python":
            exec(text, namespace)
            ran += 1
        elif language == "console":
            for line in re.findall(r"^\$ auxauto (.*)", text.replace("\\\n", " "), re.MULTILINE):
                done = cli("", *shlex.split(line, comments=True))
                assert done.returncode == 0, done.stderr
                ran += 1
    pyplot.close("all")
    assert ran


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in LONG))
        for page in PAGES
        if re.search("```(python|console)", page.read_text())
    ],
)
def test_examples_run(page, cli):
    run_examples(page.read_text(), cli)


def test_the_tutorials_notebook_is_valid_and_has_the_sections_of_its_page_and_no_stale_output():
    nbformat.validate(notebook := nbformat.read(NOTEBOOK, 4))
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    headings = re.compile(r"^#+ .*", re.MULTILINE)
    assert headings.findall(prose) == headings.findall(BLOCK.sub("", TUTORIAL.read_text()))
    assert not any(cell.get("outputs") for cell in notebook.cells)


@pytest.mark.slow
def test_the_tutorial_runs_in_a_kernel_and_its_commands_ask_for_the_same_results(cli, tmp_path_factory):
    """The commands resume the notebook's results. That changes nothing, unless they pose another problem."""
    folder, results = tmp_path_factory.mktemp("notebook"), ("peaks", "census", "loop")
    with started_kernel(folder) as kernel:
        kernel.run(THRIFTY)
        for code in (cell.source for cell in nbformat.read(NOTEBOOK, 4).cells if cell.cell_type == "code"):
            outputs = kernel.run(code)
            assert not any("Warning" in output.get("text", "") for output in outputs), code
            pictures = sum("image/png" in output.get("data", ()) for output in outputs)
            assert pictures == 1 if "ax.plot(" in code else pictures <= 1, code
    for name in results:
        shutil.copytree(folder / name, name)
    page, count = re.subn(rf"--out ({'|'.join(results)})$", r"\g<0> --resume", TUTORIAL.read_text(), flags=re.MULTILINE)
    run_examples(page, cli)
    assert count == len(results)
    for name in ("meristem.json", "fold.csv", "auxin.csv", "auxin.tif", *(f"{name}/summary.json" for name in results)):
        assert Path(name).read_bytes() == (folder / name).read_bytes(), name
