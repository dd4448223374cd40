"""Files that a plain AUTO installation runs without auxauto."""

import re

from auxauto.engines.auto07p.equations import TEMPLATES, standalone_source
from auxauto.engines.auto07p.inputs import AutoInput
from auxauto.engines.interface import Request
from auxauto_codegen.c_code import fill


def standalone_files(request: Request) -> dict[str, str]:
    curve = request.curve
    name = re.sub(r"[^A-Za-z0-9]+", "_", curve.system.model.name).strip("_")[:40] or "model"
    return {
        f"{name}.c": standalone_source(curve.system, curve.whole_state(request.start.x)),
        f"c.{name}": AutoInput.of(request, in_model_units=True).constants_text(standalone=True),
        f"{name}.txt": fill(TEMPLATES / "how_to_run.txt", name=name),
    }
