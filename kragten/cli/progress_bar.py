"""A progress bar that appears only on a terminal, and only once a job has taken a while."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from kragten.common.progress import watched_by
from kragten.common.threads import started

_PATIENCE = 0.5  # seconds; a short job never pays for loading rich
_PAUSE = 0.1  # between two drawings


class _Bar:
    """Its thread starts with the first report, so that a job can start its worker processes before there is one."""

    def __init__(self) -> None:
        self._state, self._began = ("", 0, 0), monotonic()
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __call__(self, stage: str, done: int, total: int) -> None:
        self._state = stage, done, total
        if self._thread.ident is None:
            started(self._thread)

    def _draw(self) -> None:
        if self._ended.wait(self._began + _PATIENCE - monotonic()):
            return
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), "{task.fields[seconds]:.0f} s"
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, auto_refresh=False, redirect_stdout=False) as bar:
            while not self._ended.is_set():
                stage, done, total = self._state
                # A task that has had a total cannot go back to having none.
                task = bar.add_task(stage, total=total or None, completed=done, seconds=monotonic() - self._began)
                self._ended.wait(_PAUSE)
                bar.remove_task(task)

    def end(self) -> None:
        self._ended.set()
        if self._thread.ident is not None:
            self._thread.join()


@contextmanager
def progress_bar() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    bar = _Bar()
    try:
        with watched_by(bar):
            yield
    finally:
        bar.end()
