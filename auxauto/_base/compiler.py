"""The C compiler, and a cache of what it has built, by what went into each build."""

import ctypes
import hashlib
import os
import shutil
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import platformdirs

from auxauto._base.arrays import Array
from auxauto._base.files import rename, scratch_folder
from auxauto._base.platforms import command_words, is_macos, is_windows
from auxauto.errors import EngineUnavailableError

WORTH_COMPILING = 100
"""With fewer unknowns, a branch is traced in less time than the compiler takes."""

_LIBRARY_FLAGS = ("-std=gnu11", "-shared", "-fPIC")
_FOR_GCC_ONLY = ("-fcx-limited-range",)
_APPLES_PROGRAMS = Path("/usr/bin")
_NO_BYTES = ctypes.c_char * 0


def find_compiler(needed_by: str = "") -> list[str]:
    """Return the command in CC if that is set, and otherwise gcc or cc."""
    chosen = command_words(os.environ.get("CC", ""))
    for command in [chosen] if chosen else [["gcc"], ["cc"]]:
        if (program := shutil.which(command[0])) and not _is_apples_stub(program):
            return [program, *command[1:]]
    missing = f"The C compiler that CC names, {chosen[0]!r}, was not found" if chosen else "No C compiler was found"
    need = f", and {needed_by} needs one" if needed_by else ""
    raise EngineUnavailableError(f"{missing}{need}. Install {_how_to_get_one()}, or set CC to your compiler.")


def _how_to_get_one() -> str:
    if is_macos():
        return "Apple's command line tools ('xcode-select --install')"
    return "the gcc of MinGW-w64" if is_windows() else "gcc (on Debian or Ubuntu: 'sudo apt-get install gcc')"


def _is_apples_stub(program: str) -> bool:
    """Every Mac has /usr/bin/gcc. Without the command line tools, it only opens a dialog that offers them."""
    return is_macos() and Path(program).parent == _APPLES_PROGRAMS and not _has_apples_tools(_APPLES_PROGRAMS)


@cache
def _has_apples_tools(programs: Path) -> bool:
    with suppress(OSError):
        answer = output_of([str(programs / "xcode-select"), "--print-path"])
        return not answer.returncode and Path(answer.stdout.strip(), "usr", "bin").is_dir()
    return False


def output_of(command: Sequence[str], folder: Path | None = None) -> subprocess.CompletedProcess[str]:
    """Run one of the compiler's tools, whatever its language and its exit status."""
    return subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", check=False
    )


def cache_folder() -> Path:
    return Path(os.environ.get("AUXAUTO_CACHE_DIR") or platformdirs.user_cache_dir("auxauto")).absolute()


def cached_build(what: str, sources: dict[str, str], command: list[str], linked: Sequence[Path] = ()) -> Path:
    """Return the file that the command makes from the sources, which is named by the command's last word."""
    stamps = [(path.stat().st_size, path.stat().st_mtime_ns) for path in (Path(command[0]), *linked)]
    key = hashlib.sha256(repr((sources, command, stamps)).encode()).hexdigest()[:24]
    path = cache_folder() / Path(command[-1]).with_stem(f"{Path(command[-1]).stem}-{key}")
    try:
        _build_once(what, path, sources, command)
    except OSError as error:
        raise EngineUnavailableError(
            f"Cannot build {what} in '{path.parent}': {error.strerror}. "
            "Set AUXAUTO_CACHE_DIR to a folder you can write."
        ) from None
    return path


def shared_library(what: str, sources: dict[str, str], flags: Sequence[str] = ()) -> ctypes.CDLL:
    """Build and load the first of the sources, which may include the others. Calls to it release Python's lock."""
    compiler = tuple(find_compiler())
    flags = [flag for flag in flags if flag not in _FOR_GCC_ONLY or _takes(compiler, flag)]
    # Windows loads only a name with a suffix, and does not look for gcc's own libraries on the PATH.
    output = ("-static", "-o", "library.dll") if is_windows() else ("-o", "library")
    command = (*compiler, *_LIBRARY_FLAGS, *flags, next(iter(sources)), "-lm", *output)
    found = _loaded(what, tuple(sources.items()), command, cache_folder())
    if isinstance(found, str):
        raise EngineUnavailableError(found)
    return found


@cache
def _takes(compiler: tuple[str, ...], flag: str) -> bool:
    """Apple's gcc is clang, whose older versions refuse some of gcc's flags."""
    with suppress(OSError):
        return not output_of([*compiler, flag, "-E", "-x", "c", "-"]).returncode
    return False


@lru_cache(maxsize=256)
def _loaded(what: str, sources: tuple[tuple[str, str], ...], command: tuple[str, ...], _: Path) -> ctypes.CDLL | str:
    """A failure is remembered too, as its message, so that the compiler is not asked again at each step."""
    try:
        return ctypes.CDLL(str(cached_build(what, dict(sources), list(command))))
    except EngineUnavailableError as error:
        return str(error)
    except OSError as error:
        return f"Cannot load {what}: {error}."


@cache
def flags_for_speed() -> tuple[str, ...]:
    """The flags name what the processor has, so that machines which share a cache do not share a build."""
    features: list[str] = []
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as description:
        features = next((line.split() for line in description if line.startswith("flags")), [])
    return "-O3", "-fno-math-errno", "-fopenmp-simd", *(f"-m{name}" for name in ("avx2", "fma") if name in features)


def pointer_to(array: Array) -> Any:
    """Pass a contiguous array to C. This takes a fifth of the time that `array.ctypes` does."""
    try:
        buffer: Any = array.T if array.flags.fnc else array
        return ctypes.byref(_NO_BYTES.from_buffer(buffer))
    except TypeError:  # it is read-only
        return array.ctypes.data_as(ctypes.c_void_p)


def addresses_of(arrays: Sequence[Array]) -> ctypes.Array[ctypes.c_void_p]:
    """Make a C array of pointers. The caller must keep the arrays."""
    return (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))


def _build_once(what: str, path: Path, sources: dict[str, str], command: list[str]) -> None:
    """A program appears in the cache by one rename, so no other run can see half of it."""
    if _is_program(path):
        return
    from filelock import FileLock  # it is slow to load, and most runs build nothing

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")), scratch_folder(path.parent) as scratch:
        if _is_program(path):
            return
        for name, text in sources.items():
            Path(scratch, name).write_text(text, encoding="utf-8")
        done = output_of(command, scratch)
        if done.returncode or not Path(scratch, command[-1]).exists():
            raise EngineUnavailableError(
                f"The compiler '{command[0]}' could not build {what}. Check the installation with 'auxauto doctor'; "
                f"gcc and clang are known to work. It said:\n{done.stderr.strip()[-1500:]}"
            )
        Path(scratch, command[-1]).chmod(0o755)  # an object file too, for `_is_program`
        rename(scratch / command[-1], path)


def _is_program(path: Path) -> bool:
    return os.access(path, os.X_OK) and path.stat().st_size > 0
