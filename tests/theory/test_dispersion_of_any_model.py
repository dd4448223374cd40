"""The dispersion relation of models in the general language, against closed forms and whole Jacobians."""

import json

import networkx
import numpy as np
import pytest
from scipy.optimize import brentq, linear_sum_assignment

import auxauto as ax
from auxauto.theory.dispersion.onset import suggest_range
from support.problems import DATA, from_another_field, on

RING = ax.Tissue.ring(12)
APOPLAST = ax.Model.read(DATA / "models" / "apoplast.toml")
NESTED = ax.Model(
    "nested",
    {"T": 0},
    {"a": {"rate": "1 - a - T*(far - a)"}},
    define={"near": "sum(a_j)/sum(1)", "middle": "sum(l^2*near_j)/sum(l^2)", "far": "sum(middle_j)/sum(1)"},
)


def scalar(rate, tissue=RING, initial=1, **parameters):
    return ax.System(ax.Model("own", parameters, {"a": {"rate": rate, "initial": initial}}), tissue)


def stoma_with(drive, tissue=RING):
    flux = "0.05*(a_i - a_j) + 0.1*(a_i*p_ij - a_j*p_ji)"
    wall = {"on": "wall", "initial": 0.1, "rate": f"kappa*({drive}) + 0.01 - 0.1*p_ij"}
    variables = {"a": {"rate": "0.1 - 0.01*a - sum(J_ij)"}, "p": wall}
    return ax.System(ax.Model("canal", {"kappa": 0}, variables, define={"J": flux}), tissue)


def dense_spectrum(system):
    return np.linalg.eigvals(system.jacobian(system.homogeneous_state()).toarray())


def test_jonsson_on_a_ring_has_the_closed_form():
    s = np.cos(2 * np.pi * np.arange(1, 5) / 20)
    expected = (0.1 / (1 - s) + 2 * 0.1) / (s * (2 / 2.5) ** 2)
    relation = ax.dispersion(on("ring:20", "jonsson", k=0.5, D=0.1))
    assert relation.critical.value == pytest.approx(expected.min(), rel=1e-12) and relation.method == "exact"
    assert relation.critical.wave_number == pytest.approx(2 * np.pi * (1 + expected.argmin()) / 20)
    assert ax.dispersion(on("ring:4", "jonsson")).critical is None


def test_merks_on_a_ring_has_the_reference_thresholds():
    relation = ax.dispersion(on("ring:16", "merks", D=1e-4))
    assert (relation.critical.value, relation.critical.multiplicity) == (pytest.approx(0.178682902, rel=1e-8), 2)
    counts = [(relation.eigenvalues(T=0.201233902 * factor).real > 0).sum() for factor in (1 - 1e-8, 1 + 1e-8)]
    assert counts == [2, 4]


def test_collier_on_hexagons_has_the_threshold_of_its_moving_state():
    """The mode w = -1/2 grows once f'(d) g'(n) = -2, which is 4 (1 - n) (1 - d) = 2."""
    n = brentq(lambda n: 2 * (1 - n) * (1 - np.sqrt(0.01 * n / (1 - n))) - 1, 0.01, 0.9, xtol=1e-15)
    d = np.sqrt(0.01 * n / (1 - n))
    relation = ax.dispersion(from_another_field("collier", "hex:6x6"), "b", (1, 100))
    for threshold in relation.critical, relation.infinite:
        assert (threshold.value, threshold.w) == pytest.approx(((1 / d - 1) / n**2, -0.5), rel=1e-10)
    assert relation.critical.homogeneous == pytest.approx({"n": n, "d": d})
    assert relation.homogeneous == pytest.approx(relation.system.homogeneous_state())
    assert "scanned from 1 towards 100" in repr(relation)


@pytest.mark.parametrize(
    "tissue",
    [
        *map(ax.Tissue.read, ["ring:5", "ring:6", "line:5,right=neumann", "line:2,left=free"]),
        *map(ax.Tissue.read, ["hex:4x3", "square:4x4", "cubic:3x3x3"]),
        ax.Tissue.graph(list(networkx.petersen_graph().edges), sizes=2, contacts=0.4, name="petersen"),
    ],
    ids=lambda tissue: tissue.name,
)
@pytest.mark.parametrize(
    ("model", "param"), [(ax.models.merks(), "T"), (APOPLAST, "Dw"), (NESTED, "T")], ids=["merks", "apoplast", "nested"]
)
def test_the_modes_together_have_the_spectrum_of_the_whole_tissue(model, param, tissue):
    relation = ax.dispersion(ax.System(model, tissue, T=0.7), param)
    distances = abs(relation.eigenvalues().reshape(-1, 1) - dense_spectrum(relation.system))
    assert distances.shape[0] == distances.shape[1] and distances[linear_sum_assignment(distances)].max() < 1e-7


def test_a_wave_has_an_eigenvalue_for_each_wall():
    relation = ax.dispersion(on("square:3x4", "merks", T=0.7))
    assert relation.eigenvalues(relation.wave_vectors) == pytest.approx(relation.eigenvalues())
    assert relation.eigenvalues(0.3).shape == (5,)


def test_a_scan_ends_where_the_whole_jacobian_loses_stability():
    relation = ax.dispersion(from_another_field("apoplast", "ring:8"), range=(0, 20))
    critical = relation.critical
    before, after = (dense_spectrum(relation.system.with_parameters(T=critical.T * f)) for f in (1 - 1e-7, 1 + 1e-7))
    assert before.real.max() < 0 and (after.real > 0).sum() == critical.multiplicity * (1 + (critical.type == "HB"))
    assert abs(after[after.real.argmax()].imag) == pytest.approx(critical.frequency, rel=1e-5)
    assert relation.method == "scan" and relation.infinite.T <= critical.T


def test_smith_written_with_rate_and_sum_has_the_same_hopf_threshold():
    smith = ax.models.smith()
    a, p = smith.variables.values()
    variables = {
        "a": {"initial": a.initial, "rate": f"{a.production - a.decay} + sum(D*l*(a_j - a_i) + T*(out_ji - out_ij))/V"},
        "p": {"initial": p.initial, "rate": str(p.production - p.decay)},
    }
    define = {"total": "sum(l*exp(c1*a_j))", "out": f"({a.psi})*l*exp(c1*a_j)/total_i"}
    written = ax.Model("written", smith.parameters, variables, define=define)
    found, expected = (ax.dispersion(ax.System(m, ax.Tissue.hexagonal(2, 6))).critical for m in (written, smith))
    assert found.type == "HB" and (found.T, found.frequency) == pytest.approx((expected.T, expected.frequency), 1e-12)


def test_any_other_parameter_falls_if_rising_finds_nothing():
    """The alternating mode grows at the rate 1 - 4 D, and the flat one decays."""
    system = scalar("1 - a - sum(a_j - a_i)/2 + D*sum(a_j - a_i)", D=3)
    relation = ax.dispersion(system, "D")
    assert (relation.critical.value, relation.range, relation.method) == (pytest.approx(0.25), (3, 0), "exact")
    assert ax.dispersion(system, "D", (3, 0.3)).critical is None
    assert ax.dispersion(system, "D", (0.1, 1)).critical.value == 0.1


def test_a_window_between_the_steps_of_a_scan_is_found():
    """The alternating mode grows at the rate 1e-8 - (q - 0.3012)^2."""
    relation = ax.dispersion(scalar("1 - a - (1 + 1e-8 - (q - 0.3012)^2)*sum(a_j - a_i)/4", q=0), "q", (0, 1))
    assert relation.critical.value == pytest.approx(0.3011, rel=1e-8)


def test_t_may_stand_inside_other_terms():
    """The state is a = 1/(1 + T), and the alternating mode grows at the rate 2 T^2 - 1 - T."""
    model = ax.Model("own", {}, {"a": {"production": "1", "decay": "(1 + T)*a", "psi": "T*a_j"}})
    critical = ax.dispersion(ax.System(model, RING)).critical
    assert (critical.T, critical.homogeneous["a"], critical.w) == pytest.approx((1, 0.5, -1))


def test_a_fold_of_the_flat_state_is_a_threshold_and_no_step_jumps_over_it():
    relation = ax.dispersion(scalar("q + a - a^3 + sum(a_j - a_i)", initial=-1.5, q=5), "q", (-1, 1))
    assert (relation.critical.type, relation.critical.value) == ("LP", pytest.approx(2 / 27**0.5, rel=1e-9))
    assert "It folds there" in repr(relation) and relation.system.parameters["q"] == -1
    with pytest.raises(ax.ComputationError, match="folds or ends"):
        relation.eigenvalues(value=0.5)


def test_a_state_that_runs_off_is_no_fold():
    relation = ax.dispersion(scalar("1 - (1 - q)*a", q=0), "q", (0, 2))
    assert relation.critical is None and "cannot be followed further" in repr(relation)


@pytest.mark.parametrize("drive", ["max(0, J_ij)", "where(J_ij > 0, J_ij, 0)"])
def test_a_corner_between_the_two_sides_of_a_wall_takes_its_mean_slope(drive):
    relation = ax.dispersion(stoma_with(drive), "kappa")
    assert (relation.critical.value, relation.critical.multiplicity) == (pytest.approx(0.1), 1)
    assert "corner" in repr(relation) and "walls alone" in repr(relation)


def test_on_hexagons_a_flux_can_start_round_every_loop_at_once():
    relation = ax.dispersion(stoma_with("max(0, J_ij)", ax.Tissue.hexagonal(4, 3)), "kappa")
    growing = dense_spectrum(relation.system.with_parameters(kappa=0.1000001)).real > 0
    assert relation.critical.multiplicity == growing.sum() == 36 - 12 + 1
    assert (relation.critical.value, relation.infinite.value) == pytest.approx((0.1, 0.1))


def test_a_range_is_suggested_for_the_cells_that_are_not_special():
    """Away from the sink, the alternating mode grows at the rate 4 T - 1."""
    variables = {"a": {"rate": "1 - a - T*sum(a_j - a_i)", "fixed": {"where": "sink", "value": 0}}}
    model = ax.Model("own", {"T": 0}, variables, fields={"sink": 0})
    assert suggest_range(ax.System(model, RING, fields={"sink": {0}})).onset == 0.25
    assert suggest_range(scalar("1 - a - T*sum((x_j > x_i)*(a_j - a_i))", T=0)) is None


def test_a_square_has_no_corner_and_a_uniform_field_is_kept():
    relation = ax.dispersion(on("ring:12", "stoma"), "kappa")
    assert relation.critical is None and "corner" not in repr(relation)
    model = ax.Model("own", {}, {"a": {"rate": "source - a", "initial": "1 + x^2"}}, fields={"source": 0})
    relation = ax.dispersion(ax.System(model, ax.Tissue.line(4), fields={"source": [3] * 4}))
    assert relation.homogeneous == {"a": 3} and "highest growth rate is -1" in repr(relation)
    assert json.loads(relation.to_json())["parameter"] is None


@pytest.mark.parametrize(
    ("system", "arguments", "message"),
    [
        (lambda: ax.System(ax.models.stoma(), RING, fields={"sink": {0}}), (), "'a' is fixed in some cells"),
        (
            lambda: ax.System(ax.Model("m", {}, {"a": {"rate": "s - a"}}, fields={"s": 0}), RING, fields={"s": {0}}),
            (),
            "field 's' differs",
        ),
        (lambda: from_another_field("reflected-flow", "line:5"), ("alpha",), "uses x in its rates"),
        (lambda: scalar("1 - a*(1 + outer)", ax.Tissue.hexagonal(4, 4)), (), "uses outer"),
        (lambda: on("hex:2x3", "jonsson"), (), "not linear in l"),
        (lambda: on("hex:2x3", "merks"), (), "needs equal walls"),
        (lambda: scalar("1 - a + max(0, a - sum(a_j)/2)/2"), (), "kink"),
        (lambda: scalar("1 - a + sum(sign(a_j - a_i))"), (), "jump"),
        (lambda: scalar("q - a", q=1), (None, (0, 1)), "Its parameters are: q"),
        (lambda: on("ring:5"), ("d",), "Did you mean 'D'"),
        (lambda: on("ring:5"), ("D", (1, 1)), "two different ends"),
        (lambda: on("ring:5"), ("D", 3), "two numbers"),
    ],
)
def test_what_has_no_relation_is_named(system, arguments, message):
    with pytest.raises(ax.AuxautoError, match=message):
        ax.dispersion(system(), *arguments)
