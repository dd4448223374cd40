import math

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import auxauto as ax
from auxauto.models.expressions import expression_text, parse_expression, symbol

NAMES = dict.fromkeys(["x", "E", "S", "gamma", "lambda"])


def value_of(text, x=0.7):
    return float(parse_expression(text, NAMES).subs({symbol(name): x for name in NAMES}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -0.49),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1/2/4", 0.125),
        ("1 - 2 - 3", -4),
        ("2^2*3", 12),
        ("1e-3 + .5 + 2.", 2.501),
        ("E*S + gamma - lambda", 0.49),
        ("Exp(ln(x)) + log10(100)", 2.7),
        ("max(x, 1, 0) - min(x, 1) + abs(-x)", 1),
        ("pow(x, 2) \u2212 cos(pi)", 1.49),
        ("x +\n x", 1.4),
    ],
)
def test_expressions_read_as_in_mathematics(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "Unknown function"),
        ("x.real", "Unexpected '.'"),
        ("[x]", "Unexpected"),
        ("x if x else 1", "missing before 'if'"),
        ("x; x", "Unexpected ';'"),
        ("x */ 1", "Unexpected '/'"),
        ("2x", "operator such as \\* is missing"),
        ("x(1)", "operator such as \\* is missing"),
        ("0,5*x", "decimals with a point"),
        ("gama", "Did you mean 'gamma'"),
        ("(x", "ends too early"),
        ("", "ends too early"),
        ("exp(x, x)", "cannot take 2"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "not real"),
        ("(-8)^(1/3)", "not real"),
        ("1e999", "too large"),
        ("9^9^9^9", "exponent"),
        ("((2*x)^1000)^1000", "too large"),
        ("exp(exp(exp(9)))", "too large"),
        ("exp(1e9*log(2))", "exponent"),
        ("(" * 500 + "x" + ")" * 500, "nests deeper"),
        ("x+" * 9000 + "x", "longer than"),
    ],
)
def test_anything_but_arithmetic_is_refused_with_the_cause(text, cause):
    with pytest.raises(ax.InputError, match=cause):
        parse_expression(text, NAMES)


formulas = st.recursive(
    st.sampled_from(["x", "2.0", "0.5", "3.0"]),
    lambda parts: st.one_of(
        st.tuples(parts, st.sampled_from("+-*"), parts).map(" ".join),
        parts.map("-{}".format),
        parts.map("({})**2".format),
        parts.map("1/(2+sin({}))".format),
    ),
    max_leaves=7,
)


@given(formulas)
def test_precedence_is_pythons_and_printing_undoes_parsing(text):
    expected = eval(text, {"x": 0.7, "sin": math.sin})
    assert value_of(text) == pytest.approx(expected, abs=1e-9)
    assert value_of(expression_text(parse_expression(text, NAMES))) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.sampled_from([*"x()+-*/^,.09e'_ ", "exp(", "log(", "max(", "sqrt(", "atan(", "acos("]), max_size=10))
def test_any_text_gives_an_expression_or_a_message(tokens):
    try:
        assert parse_expression("".join(tokens), NAMES).free_symbols <= {symbol("x")}
    except ax.InputError as error:
        assert str(error)


def test_sympys_constants_are_not_captured_by_parameters_of_the_same_name():
    names = dict.fromkeys(["E", "pi"])
    assert parse_expression(expression_text(sympy.E + sympy.pi), names) == sympy.E + sympy.pi
