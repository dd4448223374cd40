"""Compiles an equation file and links it with AUTO."""

import os
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from auxauto._base.compiler import cached_build, find_compiler, flags_for_speed, output_of
from auxauto._base.platforms import is_macos
from auxauto._base.processes import BLAS_THREADS
from auxauto.engines.auto07p.equations import TEMPLATES
from auxauto.engines.auto07p.installation import (
    Installation,
    find_auto,
    find_fortran_compiler,
    find_fortran_runtime,
    find_openblas,
)
from auxauto.linalg import compiled

_REPLACED = ("__support_MOD_gel", "dgeev_")


@dataclass(frozen=True)
class Program:
    path: Path
    library_folders: list[Path]
    details: dict[str, str]
    note: str
    """The note says why the program is not tuned, if that was asked for."""

    def environment(self) -> dict[str, str]:
        """Give AUTO one thread: at its sizes more only get in each other's way, and certification runs beside it."""
        folders = [*map(str, self.library_folders), os.environ.get("LD_LIBRARY_PATH", "")]
        threads = dict.fromkeys(("OMP_NUM_THREADS", *BLAS_THREADS), "1")
        # AUTO frees and allocates its matrices at every step; without this, glibc faults them in each time.
        keep_memory = dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"), str(2**25))
        return {**os.environ, **threads, **keep_memory, "LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}


def build(source: str, tuned: bool) -> Program:
    installation, compiler = find_auto(), find_compiler("AUTO")
    if is_macos():
        return _for_apples_linker(source, tuned, installation, compiler)
    runtime, openblas = find_fortran_runtime(compiler), find_openblas()
    note = _why_not_tuned(installation, openblas) if tuned else ""
    sources, objects, libraries, flags = {"equations.c": source}, installation.objects, [runtime], []
    if tuned and openblas and not note:
        objects = [*objects, _tuned_object(compiler)]
        libraries.append(openblas)
        flags = [f"-Wl,--wrap={symbol}" for symbol in _REPLACED]
    linked = [*objects, *libraries]
    command = [*compiler, "-std=gnu11", "-O2", "-I", str(installation.include), *sources, *map(str, linked), *flags]
    command += ["-fopenmp", "-lm", "-Wl,--allow-shlib-undefined", "-o", "auto"]
    path = cached_build("AUTO", sources, command, linked)
    details = {"auto": installation.origin, "linear_algebra": "tuned" if flags else "stock"}
    return Program(path, [library.parent for library in libraries], details, note)


def _for_apples_linker(source: str, tuned: bool, installation: Installation, compiler: list[str]) -> Program:
    """Link as AUTO's own makefile does, by gfortran, which knows where its runtime is and passes that on.

    Apple's clang has no -fopenmp, and Apple's ld has neither --wrap nor --allow-shlib-undefined.
    """
    linker = find_fortran_compiler()
    command = [*compiler, "-std=gnu11", "-O2", "-I", str(installation.include), "-c", "equations.c"]
    linked = [cached_build("AUTO", {"equations.c": source}, [*command, "-o", "equations.o"]), *installation.objects]
    path = cached_build("AUTO", {}, [*linker, *map(str, linked), "-fopenmp", "-o", "auto"], linked)
    note = "AUTO is linked as shipped, which is slower: Apple's linker cannot replace its routines." * tuned
    return Program(path, [], {"auto": installation.origin, "linear_algebra": "stock"}, note)


def _tuned_object(compiler: list[str]) -> Path:
    """Compile our linear algebra once, for the programs of all models."""
    paths = TEMPLATES / "tuned.c", compiled.TEMPLATES / "francis.c", compiled.TEMPLATES / "hessenberg.c"
    sources = {path.name: path.read_text(encoding="utf-8") for path in paths}
    command = [*compiler, "-std=gnu11", *flags_for_speed(), "-c", "tuned.c", "-o", "tuned"]
    return cached_build("AUTO", sources, command)


def _why_not_tuned(installation: Installation, openblas: Path | None) -> str:
    objects = tuple((path, path.stat().st_mtime_ns) for path in installation.lib.glob("*.o"))
    if not (lister := shutil.which("nm")) or not _calls_what_is_replaced(lister, objects):
        return "AUTO is linked as shipped, which is slower: this build lacks the routines that auxauto replaces."
    return "" if openblas else "AUTO is linked as shipped, which is slower: scipy-openblas32 is not installed."


@cache
def _calls_what_is_replaced(lister: str, objects: tuple[tuple[Path, int], ...]) -> bool:
    """Each object file comes with its time, so that the answer is remembered only while the file is the same."""
    command = [lister, "--undefined-only", *(str(path) for path, _ in objects)]
    return set(_REPLACED) <= set(output_of(command).stdout.split())
