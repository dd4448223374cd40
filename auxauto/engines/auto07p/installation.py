"""Finds AUTO, a C compiler and the libraries that they need."""

import importlib.util
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from auxauto._base.compiler import output_of
from auxauto._base.platforms import command_words, is_macos, is_windows
from auxauto.errors import EngineUnavailableError

DEBIAN_PREFIX = Path("/usr")
FORTRAN_RUNTIME = "libgfortran.so.5"


@dataclass(frozen=True)
class Installation:
    lib: Path
    include: Path
    origin: str

    @property
    def objects(self) -> list[Path]:
        return sorted(self.lib.glob("*.o")) + sorted(self.lib.glob("libauto_c.a"))


def unpacked_root() -> Path:
    """Return the folder in which `auxauto doctor --install` puts Debian's packages."""
    return Path(os.environ.get("AUXAUTO_DATA_DIR") or platformdirs.user_data_dir("auxauto")).absolute() / "packages"


def find_auto() -> Installation:
    """Find AUTO in AUTO_DIR if that is set, and otherwise in Debian's package, installed or unpacked."""
    if is_windows():
        raise EngineUnavailableError("On Windows, auxauto runs AUTO-07p only inside WSL. The engine sparse needs none.")
    if folder := os.environ.get("AUTO_DIR"):
        if found := _in_folder(Path(folder).absolute(), "AUTO_DIR"):
            return found
        raise EngineUnavailableError(
            f"AUTO_DIR is '{folder}', which has no lib/main.o and include/auto_f2c.h of a built AUTO-07p. "
            f"Correct it or unset it. To get AUTO: {_how_to_get_auto()}"
        )
    for prefix, origin in ((DEBIAN_PREFIX, "system package"), (unpacked_root() / "usr", "unpacked by auxauto")):
        if found := _in_folder(prefix / "lib" / "auto-07p", origin):
            return found
    raise EngineUnavailableError(f"AUTO-07p was not found. {_how_to_get_auto()}")


def _how_to_get_auto() -> str:
    if is_macos():
        return "If you want it, build it from its source with gfortran, and set AUTO_DIR. The engine sparse needs none."
    return (
        "Run 'auxauto doctor --install' (no root needed), install Debian's packages auto-07p and libgfortran5, "
        "or set AUTO_DIR to your own build of AUTO."
    )


def _in_folder(folder: Path, origin: str) -> Installation | None:
    for include in (folder / "include", folder.parent.parent / "include"):
        if (folder / "lib" / "main.o").is_file() and (include / "auto_f2c.h").is_file():
            return Installation(folder / "lib", include, origin)
    return None


def find_fortran_compiler() -> list[str]:
    name, *flags = command_words(os.environ.get("FC", "")) or ["gfortran"]
    if program := shutil.which(name):
        return [program, *flags]
    raise EngineUnavailableError(
        f"On macOS, AUTO is linked by the Fortran compiler that built it, and {name!r} was not found. "
        "Install gfortran (with Homebrew: 'brew install gcc'), or set FC to your compiler."
    )


def find_fortran_runtime(compiler: list[str]) -> Path:
    answer = output_of([*compiler, f"-print-file-name={FORTRAN_RUNTIME}"])
    if answer.returncode:
        raise EngineUnavailableError(
            f"The C compiler '{compiler[0]}' does not work. Install gcc, or set CC to a working compiler. "
            + answer.stderr.strip()[-300:]
        )
    for path in (Path(answer.stdout.strip()), *unpacked_root().glob(f"usr/lib/*/{FORTRAN_RUNTIME}")):
        if path.is_absolute() and path.is_file():
            return path.resolve()
    raise EngineUnavailableError(
        f"AUTO needs {FORTRAN_RUNTIME}, which was not found. "
        "Run 'auxauto doctor --install' (no root needed), or install Debian's package libgfortran5."
    )


def find_openblas() -> Path | None:
    """Find OpenBLAS without importing its package, which would load a third OpenBLAS into this process."""
    package = importlib.util.find_spec("scipy_openblas32")
    if package is None or package.origin is None:
        return None
    return next(Path(package.origin).parent.glob("lib/libscipy_openblas*.so"), None)
