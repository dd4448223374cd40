"""Which transport terms have the form psi phi / sum(phi)."""

import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from reference.equations import paper_rhs
from support.problems import random_tissue


def same(found, text):
    return sympy.simplify(sympy.sympify(str(found), {"N": sympy.Symbol("N")}) - sympy.sympify(text)) == 0


@pytest.mark.parametrize(
    ("term", "psi", "phi"),
    [
        ("P*a_i*a_j/sum(a_k)", "P*a_i", "a"),
        ("a_i/sum(1)", "a_i", "1"),
        ("a_i*l_ij/sum(l_ik)", "a_i", "1"),
        ("a_i*(1 + a_j)/(sum(1) + sum(a_k))", "a_i", "1 + a"),
        ("p_i*(exp(d*a_i) - 1)/exp(d*a_j)/sum(exp(c*(a_k - a_j)))", "p_i*(exp(d*a_i) - 1)/exp(d*a_j)", "exp(c*a)"),
        ("a_i*a_j^n/(K^n + a_j^n)/sum(a_k^n/(K^n + a_k^n))", "a_i", "a^n/(K^n + a^n)"),
        ("a_j*p_j/sum(p_k*a_k/a_i)", "a_i", "a*p"),
        ("1e-3*a_i*(1 + a_j)^2/SUM(1 + 2*a_k + a_k^2)", "a_i/1000", "(1 + a)^2"),
        ("a_i*a_j/sum(a_k) + a_j^2/sum(3*a_k)", "a_i + a_j/3", "a"),
    ],
)
def test_the_factors_are_found(term, psi, phi):
    split = ax.split_transport(term)
    assert split.holds and same(split.psi, psi) and same(split.phi, phi)


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        ("P*a_i*a_j/(K + sum(a_k))", "2 neighbours"),
        ("a_i*a_j", "not shared out"),
        ("a_i*a_j^2/sum(a_k)^2", "2 neighbours"),
        ("a_i*exp(a_i*a_j)/sum(exp(a_i*a_k))", "2 neighbours"),
        ("a_i*(a_j/sum(a_k) + 1/sum(1))", "2 neighbours"),
        ("a_i*l_ij*a_j/sum(a_k)", "1 neighbour"),
        ("a_i*l_ij^2/sum(l_ik^2)", "2 neighbours"),
        ("a_i/(sum(a_k) - a_j)", "undefined"),
        ("a_i/sum(1)*(1 + (sum(1) - 1)*(sum(1) - 2))", "3 neighbours"),
    ],
)
def test_other_forms_are_refuted(term, reason):
    split = ax.split_transport(term)
    assert (split.verdict, split.psi, split.phi) == ("refuted", None, None) and reason in split.reason


def test_a_term_that_fails_only_for_many_neighbours_is_not_proved():
    product = "*".join(f"(sum(1) - {count})" for count in range(1, 8))
    assert ax.split_transport(f"a_i/sum(1)*(1 + {product})").verdict == "undecided"


def test_the_factors_of_the_published_term_make_the_published_model():
    split = ax.split_transport("p_i*l_ij*exp(c1*a_j)/sum(l_ik*exp(c1*a_k)) * a_i^2/(1 + kappa_T*a_j^2)")
    smith, random = ax.models.smith(), np.random.default_rng(0)
    variables = {name: {"production": y.production, "decay": y.decay} for name, y in smith.variables.items()}
    variables["a"] |= {"diffusion": "D", "psi": split.psi, "phi": split.phi}
    system = ax.System(ax.Model("rebuilt", smith.parameters, variables), random_tissue(random, 6), T=1.3)
    state = random.uniform(1, 3, 12)
    assert system.rhs(state) == pytest.approx(paper_rhs(system, state))


def test_a_sympy_expression_is_read_too():
    a_i, a_j, a_k = sympy.symbols("a_i a_j a_k")
    assert same(ax.split_transport(a_i * a_j**3 / sympy.Function("sum")(a_k**3)).phi, "a^3")


@settings(max_examples=12)
@given(
    st.sampled_from(["a_i", "p_i*a_i/(K + a_j)", "exp(a_i - a_j) + p_j"]),
    st.sampled_from(["a#", "K + a#*p#", "exp(c*a#)", "a#/(K + a#)", "sqrt(a#)", "a# + exp(p#)"]),
)
def test_a_term_built_from_factors_gives_them_back(psi, phi):
    split = ax.split_transport(f"({psi})*l_ij*({phi.replace('#', '_j')})/sum(l_ik*({phi.replace('#', '_k')}))")
    assert same(split.psi, psi) and same(split.phi, phi.replace("#", ""))


def test_it_is_cut_off():
    split = ax.split_transport("a_i*a_j/sum((a_k + b + c + d + e + f + g)^200)", time_limit=0.3)
    assert split.verdict == "undecided" and "cut off" in split.reason


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("a*a_j", "Say which cell"),
        ("a_i/a_k", "inside sum"),
        ("a_i/sum(a_k", "not closed"),
        ("sum(sum(a_k))", "cannot hold another"),
        ("l_ji*a_i", "as l_ij"),
        ("f(a_i)", "Unknown function"),
        ("", "ends too early"),
        (None, "Expected an expression"),
        pytest.param("a_i+" * 3000, "limit", id="long"),
    ],
)
def test_bad_input_is_named(term, message):
    with pytest.raises(ax.InputError, match=message):
        ax.split_transport(term)
