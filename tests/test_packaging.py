"""What is published and cited agrees with the code. `.ci/check-wheel` builds the packages, and checks their form."""

import configparser
from pathlib import Path

import yaml

import auxauto as ax
import auxauto_codegen

ROOT = Path(__file__).parent.parent
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg", encoding="utf-8")


def test_the_citation_names_this_release():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert (citation["version"], citation["license"]) == (ax.__version__, SETUP["metadata"]["license"])
    assert citation["authors"] == [{"name": SETUP["metadata"]["author"]}]


def test_each_folder_of_modules_is_listed_as_a_package():
    homes = [Path(package.__file__).parent for package in (ax, auxauto_codegen)]
    found = {".".join(path.parent.relative_to(home.parent).parts) for home in homes for path in home.rglob("*.py")}
    assert set(SETUP["options"]["packages"].split()) == found | {"auxauto.runs"}


def test_each_file_beside_the_modules_is_package_data():
    patterns = [pattern.strip() for pattern in SETUP["options.package_data"]["*"].split(",")]
    homes = [Path(package.__file__).parent for package in (ax, auxauto_codegen)]
    files = [path for home in homes for path in home.rglob("[!.]*") if path.is_file()]
    assert [path for path in files if not any(map(path.match, ["*.py", "*.pyc", *patterns]))] == []
