"""Compiles an equation file and links it with AUTO. Programs are cached by what went into them."""

import hashlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs
from filelock import FileLock

from auxauto.engines.auto07p.equations import TEMPLATES
from auxauto.engines.auto07p.installation import (
    Installation,
    find_auto,
    find_compiler,
    find_fortran_runtime,
    find_openblas,
)
from auxauto.errors import EngineUnavailableError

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
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        # AUTO frees and allocates its matrices at every step; without this, glibc faults them in each time.
        keep_memory = dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"), str(2**25))
        return {**os.environ, **threads, **keep_memory, "LD_LIBRARY_PATH": os.pathsep.join(filter(None, folders))}


def cache_folder() -> Path:
    return Path(os.environ.get("AUXAUTO_CACHE_DIR") or platformdirs.user_cache_dir("auxauto")).absolute()


def build(source: str, tuned: bool) -> Program:
    installation, compiler = find_auto(), find_compiler()
    runtime, openblas = find_fortran_runtime(compiler), find_openblas()
    note = _why_not_tuned(installation, openblas) if tuned else ""
    sources, libraries, flags = {"equations.c": source}, [runtime], []
    if tuned and openblas and not note:
        sources["tuned.c"] = (TEMPLATES / "tuned.c").read_text(encoding="utf-8")
        libraries.append(openblas)
        flags = [f"-Wl,--wrap={symbol}" for symbol in _REPLACED]
    linked = [*installation.objects, *libraries]
    command = [*compiler, "-std=gnu11", "-O2", "-I", str(installation.include), *sources, *map(str, linked), *flags]
    command += ["-fopenmp", "-lm", "-Wl,--allow-shlib-undefined", "-o", "auto"]
    path = cached_build("AUTO", sources, command, linked)
    details = {"auto": installation.origin, "linear_algebra": "tuned" if flags else "stock"}
    return Program(path, [library.parent for library in libraries], details, note)


def cached_build(what: str, sources: dict[str, str], command: list[str], linked: Sequence[Path] = ()) -> Path:
    """Return the file that the command makes from the sources, which is named by the command's last word."""
    stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in (Path(command[0]), *linked)]
    key = hashlib.sha256(repr((sources, command, stamps)).encode()).hexdigest()[:24]
    path = cache_folder() / f"{command[-1]}-{key}"
    try:
        _build_once(what, path, sources, command)
    except OSError as error:
        raise EngineUnavailableError(
            f"Cannot build {what} in '{path.parent}': {error.strerror}. "
            "Set AUXAUTO_CACHE_DIR to a folder you can write."
        ) from None
    return path


def _why_not_tuned(installation: Installation, openblas: Path | None) -> str:
    objects = tuple((path, path.stat().st_mtime_ns) for path in installation.lib.glob("*.o"))
    if not (lister := shutil.which("nm")) or not _calls_what_is_replaced(lister, objects):
        return "AUTO is linked as shipped, which is slower: this build lacks the routines that auxauto replaces."
    return "" if openblas else "AUTO is linked as shipped, which is slower: scipy-openblas32 is not installed."


@cache
def _calls_what_is_replaced(lister: str, objects: tuple[tuple[Path, int], ...]) -> bool:
    """Each object file comes with its time, so that the answer is remembered only while the file is the same."""
    command = [lister, "--undefined-only", *(str(path) for path, _ in objects)]
    return set(_REPLACED) <= set(subprocess.run(command, capture_output=True, text=True, check=False).stdout.split())


def _build_once(what: str, path: Path, sources: dict[str, str], command: list[str]) -> None:
    """A program appears in the cache by one rename, so no other run can see half of it."""
    if _is_program(path):
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")), tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        if _is_program(path):
            return
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace", check=False)
        if done.returncode or not Path(scratch, command[-1]).exists():
            raise EngineUnavailableError(
                f"The compiler '{command[0]}' could not build {what}. Check the installation with 'auxauto doctor'; "
                f"gcc is known to work. It said:\n{done.stderr.strip()[-1500:]}"
            )
        Path(scratch, command[-1]).replace(path)


def _is_program(path: Path) -> bool:
    return os.access(path, os.X_OK) and path.stat().st_size > 0
