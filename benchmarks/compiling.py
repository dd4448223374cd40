"""Generating and compiling for 2,500 cells against 25, with nothing cached."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measuring import Ratio, seconds


def cold_seconds(side, form):
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "AUXAUTO_CACHE_DIR": cache}
        return float(subprocess.check_output([sys.executable, Path(__file__), str(side), form], env=environment))


def measure():
    for form in ("engine", "emitted"):
        small, large = (min(cold_seconds(side, form) for _ in range(3)) for side in (5, 50))
        yield Ratio(f"build, 2,500 cells / 25 ({form})", large / small, "<= 2", f"{large:.2f} s, {small:.2f} s")


if __name__ == "__main__":
    import auxauto as ax
    from auxauto.engines.auto07p.build import build
    from auxauto.engines.auto07p.equations import shared_source, standalone_source
    from auxauto.system.system import assembly_of
    from auxauto_codegen.c_code import tables_text

    def generate_and_compile():
        system = ax.System(ax.models.smith(), ax.Tissue.hexagonal(int(sys.argv[1]), int(sys.argv[1])))
        state = system.vector(system.homogeneous_state())
        system.jacobian(state)
        if sys.argv[2] == "engine":
            tables_text(assembly_of(system))
            build(shared_source(system), tuned=True)
        else:
            build(standalone_source(system, state), tuned=False)

    print(seconds(generate_and_compile))
