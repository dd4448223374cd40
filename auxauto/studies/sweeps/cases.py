"""One case of a sweep: computed anywhere, sent back as bytes, and stored whole or not at all."""

import hashlib
import io
import json
import re
import threading
import zipfile
from collections import Counter
from collections.abc import Generator, Iterable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from threadpoolctl import threadpool_limits

from auxauto._base.documents import about, check_format, read_json
from auxauto._base.files import scratch_folder
from auxauto._base.threads import using_threads
from auxauto.errors import AuxautoError, InputError, NewerFormatError
from auxauto.results.result import summary_of
from auxauto.results.storage import file_names
from auxauto.results.storage.inventory import Inventory, our_files
from auxauto.results.storage.transaction import transaction
from auxauto.studies.execution import perform
from auxauto.studies.run_file import RunFile
from auxauto.studies.steps import RunStep
from auxauto.studies.sweeps.grid import Value
from auxauto.studies.sweeps.sweep_table import TableRow, rows_of
from auxauto.version import __version__
from auxauto.workers.cluster import Announce, Failure, Workers, started_cluster

FORMAT_VERSION = 1
# Neither matplotlib nor the limit on threads bears two cases in one process.
_ONE_AT_A_TIME = threading.Lock()


class Task(NamedTuple):
    run: RunFile
    steps: dict[str, RunStep]
    version: str = __version__
    threads: int = 1

    @property
    def fingerprint(self) -> str:
        said = [*((name, step.fingerprint) for name, step in self.steps.items()), *map(repr, self.run.track)]
        return hashlib.sha256(repr(said).encode()).hexdigest()

    def compute(self) -> "PackedCase":
        return compute(self)


@dataclass
class CaseRecord:
    fingerprint: str = ""
    shortfalls: list[str] = field(default_factory=list)
    results: list[str] = field(default_factory=list)
    """The results are named as in `Performed.all_results`."""
    rows: list[TableRow] = field(default_factory=list)
    format_version: int = FORMAT_VERSION
    ids: dict[str, str] = field(default_factory=dict)
    """A result that has taken the place of ours is known by its other id. The first release stored no ids."""


class PackedCase(NamedTuple):
    record: CaseRecord
    archive: bytes = b""


def failed(cause: str) -> PackedCase:
    return PackedCase(CaseRecord(shortfalls=[cause], rows=[{"status": "failed", "message": cause}]))


def compute(task: Task) -> PackedCase:
    with _ONE_AT_A_TIME, threadpool_limits(1), scratch_folder() as folder:
        try:
            with using_threads(task.threads), transaction(folder) as writing:
                writing.begin(writing.folder, Inventory())
                done = perform(task.run, task.steps, writing, False, False, None, Workers(1))
        except AuxautoError as error:
            return failed(str(error))
        if done.is_interrupted:
            raise KeyboardInterrupt
        rows = [row for name, result in done.all_results.items() for row in rows_of(name, result)]
        rows += [{"status": "failed", "message": failure} for failure in done.failures]
        ids = {name: summary_of(result)["id"] for name, result in done.all_results.items()}
        return packed(CaseRecord(task.fingerprint, done.shortfalls, list(ids), rows, ids=ids), folder)


def computed_cases(
    tasks: Iterable[tuple[str, Task]], workers: Workers, announce: Announce
) -> Generator[tuple[str, PackedCase], None, None]:
    """Yield the cases as they finish. One local worker is this process."""
    if workers.count == 1 and workers.scheduler is None:
        for name, task in tasks:
            try:
                yield name, compute(task)
            except OSError:  # a full disk is no fault of one case
                raise
            except Exception as error:
                yield name, failed(Failure.of(error).cause)
        return
    with started_cluster(workers, announce) as cluster:
        for name, case in cluster.computed(tasks):
            yield name, failed(case.cause) if isinstance(case, Failure) else case


def packed(record: CaseRecord, folder: Path) -> PackedCase:
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as files:
        for name in our_files(folder):
            files.write(folder / name, name)
    return PackedCase(record, archive.getvalue())


def unpack(case: PackedCase, folder: Path) -> None:
    zipfile.ZipFile(io.BytesIO(case.archive)).extractall(folder)
    (folder / file_names.CASE_RECORD).write_text(json.dumps(asdict(case.record)), encoding="utf-8")
    (Inventory.read(folder) | Inventory.of(entries=[file_names.CASE_RECORD])).write(folder)


def case_name(values: dict[str, Value], with_digest: bool = False) -> str:
    """Name a case's folder after its values, alike in any grid. Text that a name cannot hold gets a digest."""
    text = ",".join(f"{name}={value}" for name, value in sorted(values.items()))
    safe = re.sub(r"[^A-Za-z0-9_.,=+-]", "_", text)[:100]
    is_plain = safe == text and not text.endswith(".") and not with_digest  # Windows drops a last dot
    return safe if is_plain else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def case_names(cases: list[dict[str, Value]]) -> list[str]:
    """Names that differ only in letter case get a digest too, since macOS and Windows take them for one."""
    names = [case_name(values) for values in cases]
    counts = Counter(name.lower() for name in names)
    return [case_name(values, counts[name.lower()] > 1) for values, name in zip(cases, names, strict=True)]


def stored_record(folder: Path) -> CaseRecord | None:
    """Read the record of a case, or return None if it is missing or damaged."""
    try:
        document = read_json(folder / file_names.CASE_RECORD, "record of a case")
        with about(f"The case '{folder}'"):
            check_format(document, FORMAT_VERSION)
        record = CaseRecord(**document)
    except NewerFormatError:
        raise
    except (InputError, TypeError):
        return None
    is_whole = isinstance(record.ids, dict) and all(
        isinstance(part, list) and part for part in (record.results, record.rows)
    )
    return record if is_whole and record.fingerprint else None
