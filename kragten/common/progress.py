"""How long work says where it is. It reports to whoever watches, and costs next to nothing if nobody does."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Progress = Callable[[int, int], None]  # what the public functions take: it is told how much is done, and of how much
Watcher = Callable[[str, int, int], None]  # it is told the stage too
_T = TypeVar("_T")
_STEPS = 200

_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Tell the watcher how far a stage is. With no `total`, its length is not known."""
    if watcher := _watcher.get():
        watcher(stage, done, total)


def tracked(items: Collection[_T], stage: str) -> Iterator[_T]:
    stride = max(1, len(items) // _STEPS)
    for done, item in enumerate(items):
        if not done % stride:
            report(stage, done, len(items))
        yield item


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


@contextmanager
def counted_by(progress: Progress | None) -> Iterator[None]:
    """A caller's `progress` hears of the stages that can be counted."""

    def watcher(_: str, done: int, total: int) -> None:
        if progress and total:
            progress(done, total)

    with watched_by(watcher if progress else _watcher.get()):
        yield
