"""Orbits on tissues, where only Krylov spaces are used."""

import numpy as np
import pytest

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
