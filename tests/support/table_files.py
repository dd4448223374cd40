"""Tables that are given as text."""

import pytest

import auxauto as ax
from support.tissue_files import saved


@pytest.fixture
def read(tmp_path):
    def reader(pairs, cells=None, encoding="utf-8", **options):
        table = cells and saved(tmp_path / "cells.csv", cells, encoding)
        return ax.Tissue.read(saved(tmp_path / "pairs.csv", pairs, encoding), cells=table, **options)

    return reader
