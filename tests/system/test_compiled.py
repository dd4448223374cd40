"""The compiled equations beside NumPy's, which the tests of the code generator check against exact differences."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from auxauto.system.compiled import CompiledAssembly
from auxauto.system.symmetry import Symmetry
from auxauto.system.system import parameter_values
from support.problems import general


@pytest.mark.parametrize("model", ["smith", "stoma", "apoplast"])
def test_threads_on_different_tissues_get_what_numpy_gives(compiler, model):
    systems = [general(model, tissue) for tissue in ("hex:9x9", "voronoi:70", "ring:5")]
    symmetries = list(map(Symmetry.of, systems))
    parameters = parameter_values(systems[0]) + 0.3

    def check(equations):
        compiled, state = CompiledAssembly(equations), np.random.default_rng(0).uniform(0.5, 2, equations.size)
        state.flags.writeable = False
        assert compiled.rhs(state, parameters) == pytest.approx(equations.rhs(state, parameters), abs=1e-11)
        for index in range(len(parameters)):
            found, expected = (own.linearisation(state, parameters, index) for own in (compiled, equations))
            assert all(abs(a - b).max() <= 1e-11 * (1 + abs(b).max()) for a, b in zip(found, expected, strict=True))

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(check, [part for own in symmetries for part in (own.whole, own.equations)]))
