"""A run file that is quick to sweep, and whose folds are known exactly."""

import pytest

# p = q + (x - 1)^2 has its fold at p = q. The square root is undefined for r < 0.
MODEL = '[parameters]\np = 2\nq = 0\nr = 0\n[variables.x]\nproduction = "p - q - (x - 1)^2 + sqrt(r)"\ninitial = 2\n'
RUN = 'model = "fold.toml"\ntissue = "line:1"\n[continue]\nparam = "p"\nrange = [2, -1]\nmax_folds = 1\n'


@pytest.fixture
def run_file(tmp_path):
    (tmp_path / "fold.toml").write_text(MODEL)
    (tmp_path / "run.toml").write_text(RUN)
    return tmp_path / "run.toml"


@pytest.fixture
def no_diagrams(monkeypatch):
    """The picture of each result takes most of the time of a small run. A run's own figure is still drawn."""
    monkeypatch.setattr("auxauto.views.api.save_figure", lambda *_, **__: None)


def folds(sweep):
    return [row["p"] for row in sweep.table if row["label"] == "LP1"]
