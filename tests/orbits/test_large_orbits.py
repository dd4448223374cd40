"""Orbits on tissues, where only Krylov spaces are used."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import auxauto as ax
from support.motions import found, hopf_of, near
from support.problems import on


def oscillators(tissue, diffusion=0.3, **more):
    """All cells can go round the circle r^2 = p together."""
    terms = {"x": "x*(p - x^2 - y^2) - y", "y": "y*(p - x^2 - y^2) + x"} | more
    variables = {name: {"production": rate, "diffusion": str(diffusion), "initial": 0} for name, rate in terms.items()}
    return ax.System(ax.Model("oscillators", {"p": 0}, variables), ax.Tissue.read(tissue))


def on_a_ring(cells, diffusion, *rates):
    """A pattern of wave number k decays by 2 D (1 - cos(2 pi k / cells)) more than the uniform one."""
    decay = 2 * diffusion * (1 - np.cos(2 * np.pi * np.arange(cells) / cells))
    return np.sort(np.exp(2 * np.pi * np.subtract.outer(rates, decay).ravel()))[::-1]


def cycle_of(system, p=0.25, **start):
    return ax.simulate(system.with_parameters(p=p), 30, initial={"x": p**0.5, "y": 0, **start})


def test_a_small_ring_has_all_its_multipliers_and_needs_no_auto(monkeypatch, tmp_path):
    monkeypatch.setenv("CC", "no-such-compiler")
    branch = ax.continue_orbits(hopf_of(oscillators("ring:9"), (-0.01, 0.005)), (-0.01, 0.001), max_step=1)
    assert branch.engine == "sparse" and abs(branch["EP2"].multipliers) == near(on_a_ring(9, 0.3, 0, -0.002))


def test_the_size_decides_the_engine_and_the_notes_say_why(auto):
    small, large = (ax.continue_orbits(cycle_of(oscillators(f"ring:{n}")), (0.2, 0.3), max_steps=2) for n in (6, 7))
    assert (small.engine, large.engine) == ("auto07p", "sparse") and "14 unknowns are many" in large.notes[0]


def test_the_leading_multipliers_of_a_large_ring_are_right_within_their_error_and_each_is_double():
    orbit = ax.continue_orbits(cycle_of(oscillators("ring:400", 30)), (0.25, 0.3), max_steps=2)["EP1"]
    count, exact = len(orbit.multipliers), on_a_ring(400, 30, 0, -0.5)
    assert orbit.period == pytest.approx(2 * np.pi, rel=1e-8) and np.count_nonzero(exact > 0.8) < count < 400
    assert abs(abs(orbit.multipliers) - exact[:count]).max() <= 3 * orbit.multiplier_error < 1e-4


@pytest.mark.slow
def test_crossings_on_a_sheet_are_found_beside_a_dozen_huge_multipliers():
    """u grows by up to exp(10 pi) in many patterns. The uniform w crosses at 0.3, long before any pattern of it."""
    system = oscillators("ring:60", 15, u="5*u", w="w*(x^2 + y^2 - 0.3)")
    branch = ax.continue_orbits(cycle_of(system, u=0, w=0), (0.25, 0.32), max_step=1)
    unstable = np.count_nonzero(on_a_ring(60, 15, 5) > 1)
    assert found(branch) == [("BP", near(0.3), (unstable, unstable + 1))] and unstable > 8 and branch.certain.all()
    assert abs(branch["EP1"].multipliers[1 : unstable + 1]) == pytest.approx(on_a_ring(60, 15, 5)[:unstable], rel=1e-4)


def test_a_stiff_tissue_has_no_false_multipliers_near_the_circle():
    """w follows x with a delay of a millionth."""
    system = oscillators("ring:110", 30, w="1e6*(x - w)")
    end = ax.continue_orbits(cycle_of(system, w=0.5), (0.25, 0.26), max_step=1)["EP2"]
    assert end.amplitudes["w"] == near(0.26**0.5, 1e-4) and abs(end.multipliers[:5]) == near(on_a_ring(110, 30, 0)[:5])


@pytest.mark.slow
def test_a_fast_pair_behind_a_wide_spectrum_is_seen_to_be_unstable():
    system = oscillators("ring:40", 30, u="0.01*u - 300*v", v="0.01*v + 300*u")
    orbit = ax.continue_orbits(cycle_of(system, u=0, v=0), (0.25, 0.3), max_steps=1)["EP1"]
    assert orbit.unstable == (2, 2) and abs(orbit.multipliers[1:3]) == near(np.exp(0.02 * np.pi), 1e-3)


@pytest.mark.slow
def test_quick_pin_on_walls_and_a_fixed_cell_leave_the_multipliers_accurate():
    """This is Smith's model with PIN that needs a moment to reach its walls."""
    sink = {"where": "sink", "value": 2.4}
    variables = {
        "a": {"rate": "0.85/(1 + a) - 0.1*a + sum(out_ji - out_ij)", "initial": 2.5, "fixed": sink},
        "p": {"rate": "a/(1 + p) - 0.1*p", "initial": 4.5},
        "w": {"on": "wall", "rate": "200*(p_i*exp(1.099*a_j)/around_i - w_ij)", "initial": 2},
    }
    define = {"around": "sum(exp(1.099*a_j))", "out": "a_i + T*w_ij*a_i^2/(1 + a_j^2)"}
    model = ax.Model("lagging", {"T": 0}, variables, define=define, fields={"sink": 0})
    system = ax.System(model, ax.Tissue.line(20), fields={"sink": {0}})
    hopf = ax.continue_equilibria(system, "T", (0, 3), max_folds=1, engine="sparse")["HB1"]
    branch = ax.continue_orbits(hopf, max_steps=15)
    assert branch.certain[1:].all() and branch.multiplier_errors.max() < 1e-4
    orbit, size = branch["EP2"], system.size
    start = orbit.system.vector(orbit.state)
    course = solve_ivp(
        lambda _, x: orbit.system.rhs(x), (0, orbit.period), start, "LSODA", dense_output=True, rtol=1e-9, atol=1e-9
    )
    monodromy, times = np.eye(size), np.linspace(0, orbit.period, 401)
    for state in course.sol((times[1:] + times[:-1]) / 2).T:
        monodromy = expm(orbit.system.jacobian(state).toarray() * times[1]) @ monodromy
    assert course.y[:, -1] == near(start, 1e-4)
    assert np.sort(abs(orbit.multipliers))[-3:] == pytest.approx(np.sort(abs(np.linalg.eigvals(monodromy)))[-3:], 0.02)


def test_a_tissue_too_large_for_an_engine_is_refused_at_once(auto):
    with pytest.raises(ax.EngineUnavailableError, match=r"limited to 300 unknowns, or here 150 cells.*engine sparse"):
        ax.continue_orbits(cycle_of(oscillators("ring:151")), (0.2, 0.3), engine="auto07p")


def wave_on(cells, until=4000):
    start = ax.continue_equilibria(on(f"line:{cells}"), "T", (0, 2.09), engine="sparse")["EP2"]
    return ax.simulate(start, until, parameters={"T": 2.135})


@pytest.mark.slow
def test_the_wave_on_the_row_of_150_has_the_reference_period_and_multipliers():
    wave = ax.continue_orbits(wave_on(150), (2.135, 2.14), max_steps=2)["EP1"]
    assert wave.period == pytest.approx(366.842485, rel=1e-7) and wave.unstable == (0, 0)
    assert wave.multipliers[:3] == near([1, 0.0526, 0.0361], 5e-5) and np.all(abs(wave.multipliers[3:]) < 1e-4)


@pytest.mark.paper
def test_a_row_that_the_wave_takes_five_periods_to_cross_keeps_the_multiplier_of_its_tip():
    wave = ax.continue_orbits(wave_on(600, 9000), (2.135, 2.14), max_steps=1)["EP1"]
    assert wave.period == pytest.approx(366.842485, rel=1e-7) and wave.multipliers[:2] == near([1, 0.0526], 5e-5)
