import math

import numpy as np
import pytest
import sympy

import auxauto as ax
from support.problems import on

FIXED_PIN = """\
# Übersicht: µM
name = "mine"

[parameters]
rho = 0.85
D = 1

[variables.a]
initial = 2.5
production = "rho / (1 + a)"
decay = "0.1*a"
diffusion = "D"
psi = "4.48 * a_i**2 / (1 + a_j^2)"
phi = "exp(1.099*a)"
"""


def read(tmp_path, data):
    (tmp_path / "my model.toml").write_bytes(data.encode() if isinstance(data, str) else data)
    return ax.Model.read(tmp_path / "my model.toml")


def rates(model):
    return ax.System(model, ax.Tissue.line(4), T=1.3).rhs([1.0, 2.0, 4.0, 3.0])


def test_the_homogeneous_state_of_figure_3():
    assert on("line:2").homogeneous_state() == pytest.approx(
        {"a": 2.458039891549808, "p": 4.483011029036367}, abs=1e-14
    )


@pytest.mark.parametrize("model", ["smith", "chitwood", "smith-fixed-pin"])
@pytest.mark.parametrize("rho", [1e-8, 0.01, 2, 1e7])
def test_the_homogeneous_state_is_the_positive_root_however_far_from_the_guess(model, rho):
    expected = 20 * rho / (1 + math.sqrt(1 + 40 * rho))
    assert on("line:2", model, rho_IAA=rho).homogeneous_state()["a"] == pytest.approx(expected, rel=1e-12)


def test_a_homogeneous_state_without_a_closed_form_is_found():
    model = ax.Model("dottie", {}, {"x": {"production": "cos(x)", "decay": "x"}})
    assert ax.System(model, ax.Tissue.line(1)).homogeneous_state()["x"] == pytest.approx(0.7390851332151607, abs=1e-15)


def test_a_model_without_a_homogeneous_state_says_so():
    model = ax.Model("runaway", {}, {"x": {"production": "1 + x^2"}})
    with pytest.raises(ax.ComputationError, match="no homogeneous state"):
        ax.System(model, ax.Tissue.line(1)).homogeneous_state()


def test_a_users_file_and_sympy_expressions_give_the_built_in_model(tmp_path):
    a, a_i, a_j, rho = sympy.symbols("a a_i a_j rho", positive=True)
    terms = {
        "production": rho / (1 + a),
        "decay": a / 10,
        "diffusion": 1,
        "psi": 4.48 * a_i**2 / (1 + a_j**2),
        "phi": sympy.exp(1.099 * a),
    }
    expected = rates(ax.models.smith_fixed_pin())
    from_sympy = ax.Model("mine", {rho: 0.85}, {a: terms})
    assert rates(read(tmp_path, FIXED_PIN)) == pytest.approx(expected, abs=1e-13)
    assert rates(from_sympy) == pytest.approx(expected, abs=1e-13)
    assert np.array_equal(rates(read(tmp_path, from_sympy.to_toml())), rates(from_sympy))


@pytest.mark.parametrize(
    "data",
    [
        *(
            FIXED_PIN.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        FIXED_PIN.replace("\n", "\r\n"),
        FIXED_PIN.replace("\n", "\r"),
        FIXED_PIN.replace(" = ", "\u00a0=\t"),
        FIXED_PIN.replace("[parameters]", "[Parameters]").replace("production", "PRODUCTION"),
        FIXED_PIN.replace("0.85", '"0.85"'),
    ],
    ids=range(11),
)
def test_a_model_file_reads_the_same_however_it_was_saved(tmp_path, data):
    assert rates(read(tmp_path, data)) == pytest.approx(rates(ax.models.smith_fixed_pin()), abs=1e-13)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.85", "0,85", "line 5.*decimals with a point"),
        ("0.85", "nan", "parameters.rho.*finite"),
        ("0.85", "true", "parameters.rho.*finite"),
        ('"0.1*a"', "0.1*a", "line 11"),
        ('"mine"', "\u201cmine\u201d", "straight quotes"),
        ("# Übersicht", "Übersicht", "starts with #"),
        ("production", "prodution", "Did you mean 'production'"),
        ('production = "rho / (1 + a)"', "", "line 8.*needs a 'rate' or a 'production'"),
        ("a_i**2", "a**2", "psi of 'a'.*a_i \\(sending\\)"),
        ("0.1*a", "0.1*a_j", "line 11.*only on a wall"),
        ('"D"', '"D*a"', "parameters only"),
        ("exp(1.099*a)", "0", "0/0"),
        ("psi =", "#", "phi but no psi"),
        ("D = 1", "D = 1\na = 1", "both a parameter and a variable"),
        ("D = 1", "D = 1\na_i = 1", "is taken"),
        ("D = 1", 'D = 1\n"k); exit(" = 1', "not a valid name"),
        ("name =", "format_version = 7\nname =", "newer auxauto"),
        ("name =", "#" * 2_000_000, "larger than the limit"),
    ],
    ids=range(18),
)
def test_a_wrong_model_file_is_refused_with_file_and_cause(tmp_path, old, new, cause):
    with pytest.raises(ax.InputError, match=f"my model.toml.*{cause}"):
        read(tmp_path, FIXED_PIN.replace(old, new))


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    with pytest.raises(ax.InputError, match="Save it as UTF-8"):
        read(tmp_path, FIXED_PIN.replace("mine", "Müller").encode("cp1252"))


def test_an_unknown_parameter_gets_a_suggestion():
    with pytest.raises(ax.InputError, match=r"Unknown parameter 'rho_iaa' for model 'smith'\. Did you mean 'rho_IAA'"):
        on("line:3", rho_iaa=1)
