"""The examples of the README and the manual run. `make docs` checks their links."""

import re
import shlex
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LONG = {"continuation", "dynamics", "orbits", "patterns", "studies", "theory", "tutorial", "two-parameters"}
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem in LONG))
        for page in PAGES
        if re.search("```(python|console)", page.read_text())
    ],
)
def test_examples_run(page, cli):
    """A TOML block that starts with a file's name in a comment is saved under that name first."""
    namespace, ran = {}, 0
    for language, text in BLOCK.findall(page.read_text()):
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
