"""Many workbooks: finding them, and auditing them on all cores."""

import gc
import glob
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from kragten.audit.report import AuditReport
from kragten.common.errors import KragtenError
from kragten.common.files import WORKBOOK_SUFFIXES
from kragten.common.findings import Finding
from kragten.common.progress import report, tracked, watched_by
from kragten.common.threads import can_start_threads
from kragten.readers.workbooks import WorkbookFile, read_workbook

R = TypeVar("R")
Job = Callable[[WorkbookFile], R]


def workbooks_in(paths: Sequence[Path]) -> list[Path]:
    return list(dict.fromkeys(file for path in paths for file in _named_by(path)))


def _named_by(path: Path) -> list[Path]:
    if path.is_dir():
        found, missing = _inside(path), "there is no workbook in this folder"
    elif set(str(path)) & set("*?") and not os.path.exists(path):  # the Windows shell leaves these to the program
        matches = map(Path, sorted(glob.glob(str(path).replace("[", "[[]"), recursive=True)))
        found = [own for one in matches for own in (_inside(one) if one.is_dir() else filter(_is_workbook, [one]))]
        missing = "no workbook has such a name"
    else:
        return [path]
    if not found:
        raise KragtenError(f"{path}: {missing}")
    return found


def _inside(folder: Path) -> list[Path]:
    """Its workbooks, and the folders in it that cannot be read, which are reported as such."""
    found: list[Path] = []
    for parent, _, names in os.walk(folder, onerror=lambda error: found.append(Path(error.filename))):
        found.extend(filter(_is_workbook, (Path(parent, name) for name in names)))
    return sorted(found)


def _is_workbook(path: Path) -> bool:
    """Whether it is a workbook, if only one out of reach, and no lock file of Excel or resource fork of macOS."""
    is_file = os.path.isfile(path) or not os.path.exists(path)
    return path.suffix.lower() in WORKBOOK_SUFFIXES and is_file and path.name[:2] not in ("~$", "._")


def audit_all(files: Sequence[Path], job: Job[R], on_all_cores: bool = True) -> list[R | AuditReport]:
    """The job's result for each file, in their order. A broken file is a finding, and the rest go on."""
    reports: dict[Path, R | AuditReport] = {}
    if on_all_cores and can_start_threads():  # a pool of processes needs them too
        with suppress(ImportError, NotImplementedError, OSError):  # no process can start here
            _in_processes(files, job, reports)
    for path in tracked([path for path in files if path not in reports], "Workbooks"):
        reports[path] = _audited(job, path)
    return [reports[path] for path in files]


def _in_processes(files: Sequence[Path], job: Job[R], reports: dict[Path, R | AuditReport]) -> None:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed

    # The largest first, so that no core is left with one at the end.
    waiting = sorted(files, key=lambda path: -path.stat().st_size if os.path.isfile(path) else 0)
    workers = min(_cores(), len(files))

    def advance() -> None:
        report("Workbooks", len(reports), len(files))

    while waiting:
        pool = ProcessPoolExecutor(workers, initializer=_prepare_worker)
        try:
            futures = {pool.submit(_in_worker, job, path): path for path in waiting}
            advance()  # only now, so that the workers do not inherit the thread that draws the bar
            for future in as_completed(futures):
                reports[futures[future]] = future.result()
                advance()
        except BrokenExecutor:
            # The system ended a worker, as it does when memory runs out. Only one at a time shows which file did it.
            if workers == 1:
                path = next(path for path in waiting if path not in reports)
                reports[path] = _unreadable(path, f"{path}: its audit was ended, most likely for lack of memory")
                advance()
            workers = 1
        finally:
            pool.shutdown(cancel_futures=True)
        waiting = [path for path in waiting if path not in reports]


def _cores() -> int:
    # Windows can wait for no more than 61 processes.
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else min(os.cpu_count() or 1, 61)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # by which the pool ends its workers
    gc.enable()  # unlike the command that started it, a worker goes on to other jobs


def _in_worker(job: Job[R], path: Path) -> R | AuditReport:
    """One job in a worker. Ctrl+C is heeded only during it, since a worker that waits would print a traceback."""
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        return _audited(job, path)
    except KeyboardInterrupt:
        os._exit(130)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _audited(job: Job[R], path: Path) -> R | AuditReport:
    if os.path.isdir(path):
        return _unreadable(path, f"{path}: this folder cannot be read, so no workbook in it was audited")
    try:
        with watched_by(None):  # the bar counts workbooks
            return job(read_workbook(path))
    except KragtenError as error:
        return _unreadable(path, str(error))
    except MemoryError:
        return _unreadable(path, f"{path}: there is not enough memory to audit it")


def _unreadable(path: Path, message: str) -> AuditReport:
    return AuditReport(str(path), "", 0, 0, 0, (), (Finding("unreadable", "error", (), message),))
