"""The dispersion relation, against published values, whole Jacobians, and continuation."""

import networkx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import auxauto as ax
from reference.equations import paper_jacobian
from support.problems import crossings, on


def spectrum(relation, transport):
    system = relation.system.with_parameters(T=transport)
    return np.linalg.eigvals(paper_jacobian(system, system.vector(relation.homogeneous)))


def first_crossing(relation):
    branch = ax.continue_equilibria(relation.system, "T", (0, 1.02 * relation.critical.T), engine="sparse")
    return crossings(branch)[0]


def own(tissue, **variables):
    return ax.dispersion(ax.System(ax.Model("own", {}, variables), ax.Tissue.read(tissue)))


@pytest.mark.parametrize(
    ("rho", "transport", "type", "frequency"), [(0.85, 2.0999468, "HB", 0.172396), (1.5, 0.8474958, "BP", 0)]
)
def test_the_ring_of_20_has_the_published_thresholds(rho, transport, type, frequency):
    critical = ax.dispersion(on("ring:20", rho_IAA=rho)).critical
    assert (round(critical.T, 7), critical.type, round(critical.frequency, 6)) == (transport, type, frequency)
    assert critical.multiplicity == 2 and critical.wave_number == pytest.approx(2 * np.pi * 2 / 20)


@pytest.mark.parametrize("tissue", ["ring:20", "hex:6x6"])
@pytest.mark.parametrize("rho", [0.85, 1.5])
def test_continuation_finds_the_same_threshold(tissue, rho):
    relation = ax.dispersion(on(tissue, rho_IAA=rho))
    point, critical = first_crossing(relation), relation.critical
    assert (point.type, point.multiplicity) == (critical.type, critical.multiplicity)
    assert (point.parameters["T"], point.frequency) == pytest.approx((critical.T, critical.frequency), rel=1e-8)


@pytest.mark.parametrize(
    "tissue",
    [
        *map(ax.Tissue.read, ["ring:7", "line:6", "line:2", "line:5,right=neumann", "hex:4x5", "hex:2x3", "hex:6x1"]),
        *map(ax.Tissue.read, ["square:3x4", "square:1x5", "square:2x2", "cubic:2x3x3"]),
        ax.Tissue.graph(list(networkx.petersen_graph().edges), sizes=2, contacts=0.4, name="ring:10"),
    ],
    ids=lambda tissue: tissue.name,
)
def test_the_modes_together_have_the_spectrum_of_the_whole_tissue(tissue):
    relation = ax.dispersion(ax.System(ax.models.chitwood(), tissue))
    found, expected = relation.eigenvalues(T=1.7).ravel(), spectrum(relation, 1.7)
    assert np.sort(found.real) == pytest.approx(np.sort(expected.real), abs=1e-9)
    assert np.sort(found.imag) == pytest.approx(np.sort(expected.imag), abs=1e-9)


def test_joined_hexagons_have_six_neighbours_and_plane_waves_as_modes():
    relation = ax.dispersion(on("hex:6x5", "smith-fixed-pin", T=2))
    tissue, waves = relation.system.tissue, relation.wave_vectors
    assert tissue.name == "hex:6x5,periodic" and np.all(np.bincount(tissue.pairs.ravel()) == 6)
    assert np.linalg.norm(waves, axis=1).max() <= 4 * np.pi / 3 + 1e-12
    modes = np.exp(1j * tissue.positions / np.sqrt(3) @ waves.T)
    assert np.linalg.matrix_rank(modes) == 30
    jacobian = relation.system.jacobian(relation.homogeneous)
    assert jacobian @ modes == pytest.approx(modes * relation.eigenvalues(waves)[:, 0])
    assert ax.dispersion(relation.system).critical == relation.critical


@settings(max_examples=10)
@given(st.floats(0.5, 3), st.floats(0.05, 3), st.integers(3, 14), st.sampled_from(["smith", "chitwood"]))
def test_the_flat_state_is_stable_up_to_the_threshold_and_not_beyond(rho, diffusion, cells, model):
    relation = ax.dispersion(on(f"ring:{cells}", model, rho_IAA=rho, D=diffusion))
    end = relation.critical.T if relation.critical else 1000
    assert max(spectrum(relation, value).real.max() for value in end * np.array([0.01, 0.1, 0.5, 0.9, 0.99999])) < 0
    if relation.critical:
        assert spectrum(relation, 1.00001 * end).real.max() > 0
        assert end * (1 + 1e-12) >= relation.infinite.T


@pytest.mark.parametrize(("tissue", "total", "size"), [("ring:20", 2, 1), ("hex:4x4", 6, 1.5 * 3**0.5)])
def test_the_infinite_lattice_has_the_threshold_found_by_hand(tissue, total, size):
    """With x = 1 - w the growth is -1 - S x / V + T x (5 - 3 x) / V, so T = (V + S x) / (x (5 - 3 x))."""
    infinite = own(tissue, a={"production": "1", "decay": "a", "diffusion": "1", "psi": "a_i", "phi": "a^3"}).infinite
    x = (np.sqrt(9 * size**2 + 15 * total * size) - 3 * size) / (3 * total)
    assert pytest.approx((size + total * x) / (x * (5 - 3 * x)), rel=1e-12) == infinite.T
    k = infinite.wave_number
    assert (np.cos(k) if total == 2 else (np.cos(k) + 2 * np.cos(k / 2)) / 3) == pytest.approx(1 - x, abs=1e-6)


def test_a_conserved_quantity_is_no_instability():
    """The growth is (1 - w) (T (2 + 3 w) - 2), and the constant b adds the eigenvalue 0 to every mode."""
    relation = own("ring:5", a={"production": "0", "diffusion": "1", "psi": "a_i", "phi": "a^3"}, b={"production": "0"})
    assert pytest.approx(2 / (2 + 3 * np.cos(2 * np.pi / 5))) == relation.critical.T
    assert pytest.approx(0.4, rel=1e-4) == relation.infinite.T


def test_a_hopf_threshold_of_three_variables_is_that_of_continuation():
    smith = ax.models.smith()
    variables = {
        name: {"initial": y.initial, "production": y.production, "decay": y.decay}
        for name, y in smith.variables.items()
    }
    variables["a"] |= {"diffusion": "D", "psi": "q_i*a_i^2/(1 + a_j^2)", "phi": "exp(c1*a)"}
    variables["q"] = {"initial": 4, "production": "2*p", "decay": "2*q", "diffusion": "0.1"}
    relation = ax.dispersion(ax.System(ax.Model("delayed", smith.parameters, variables), ax.Tissue.ring(10)))
    point = first_crossing(relation)
    assert point.type == "HB"
    assert (point.parameters["T"], point.frequency) == pytest.approx((relation.critical.T, relation.critical.frequency))


def test_a_state_that_never_loses_stability_has_no_threshold():
    relation = ax.dispersion(on("ring:20", rho_IAA=0.3))
    assert relation.critical is relation.infinite is None and "stable for every T" in repr(relation)
    assert max(spectrum(relation, value).real.max() for value in (1, 100, 10_000)) < 0


def test_a_turing_pattern_without_transport_has_the_threshold_zero():
    """The Brusselator, whose mode k has the matrix J - (2 - 2 cos k) D."""
    relation = own(
        "ring:30",
        u={"production": "2 - 5*u + u^2*v", "diffusion": "1", "initial": 2},
        v={"production": "4*u - u^2*v", "diffusion": "10", "initial": 2},
    )
    waves = 2 * np.pi * np.arange(16) / 30
    growth = [np.linalg.eigvals([[3 - q, 4], [-4, -4 - 10 * q]]).real.max() for q in 2 - 2 * np.cos(waves)]
    assert relation.eigenvalues(waves)[:, 0].real == pytest.approx(growth)
    assert relation.critical.T == 0 and relation.critical.wave_number == pytest.approx(waves[np.argmax(growth)])


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda: ax.dispersion(on("voronoi:20")), "differ in size or in total contact"),
        (
            lambda: ax.dispersion(ax.System(ax.models.smith(), ax.Tissue.graph([(0, 1), (0, 2)], name="line:3"))),
            "differ",
        ),
        (lambda: ax.dispersion(on("hex:3x4")), "even number of rows"),
        (lambda: ax.dispersion(on("line:1")), "no neighbours"),
        (lambda: ax.dispersion("ring:20"), "takes a System"),
        (lambda: own("ring:5", **{f"y{k}": {"production": 0} for k in range(21)}), "up to 20 variables"),
        (lambda: own("ring:5", a={"production": "1 - a", "psi": "abs(a_i - a_j)"}), "kink"),
        (lambda: ax.dispersion(on("ring:5")).eigenvalues([[1, 2]]), "rows of 1 components"),
        (lambda: ax.dispersion(on("ring:5")).eigenvalues("k"), "finite wave numbers"),
        (lambda: ax.dispersion(on("square:2x2")).eigenvalues(1), "no wave numbers"),
    ],
)
def test_what_has_no_relation_is_named(action, message):
    with pytest.raises(ax.AuxautoError, match=message):
        action()
