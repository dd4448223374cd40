"""Gets AUTO without root, by unpacking Debian's packages in the user's data folder."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from filelock import FileLock

from auxauto.engines.auto07p.installation import unpacked_root
from auxauto.errors import EngineUnavailableError

_PACKAGES = ("auto-07p", "libgfortran5")


def unpack_auto() -> Path:
    if not (shutil.which("apt-get") and shutil.which("dpkg-deb")):
        raise EngineUnavailableError(
            "Unpacking AUTO needs apt-get and dpkg-deb, as on Debian and Ubuntu. "
            "On other systems, build AUTO-07p from its source and set AUTO_DIR."
        )
    root = unpacked_root()
    root.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(root.with_suffix(".lock")), tempfile.TemporaryDirectory(dir=root.parent) as scratch:
        work = Path(scratch)
        _download(work)
        for package in work.glob("*.deb"):
            _run(work, "dpkg-deb", "--extract", package.name, "unpacked")
        if root.exists():
            root.rename(work / "replaced")
        (work / "unpacked").rename(root)
    return root


def _download(work: Path) -> None:
    try:
        _run(work, "apt-get", "download", *_PACKAGES)
    except EngineUnavailableError:
        # The system's package lists are missing or old, and only root may refresh them. Keep our own.
        for folder in ("lists/partial", "cache/archives/partial"):
            (work / folder).mkdir(parents=True)
        (work / "no-hooks.conf").write_text(
            "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n"
        )
        private = ["-c", "no-hooks.conf"]
        private += ["-o", f"Dir::State::Lists={work / 'lists'}", "-o", f"Dir::Cache={work / 'cache'}"]
        _run(work, "apt-get", *private, "update")
        _run(work, "apt-get", *private, "download", *_PACKAGES)


def _run(folder: Path, *command: str) -> None:
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    if done.returncode:
        raise EngineUnavailableError(f"Could not get AUTO, because {command[0]} failed: {done.stderr.strip()[-500:]}")
