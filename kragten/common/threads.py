"""Work for several threads, which goes on without them where none can start, as in a browser or xlwings Lite."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def started(thread: threading.Thread) -> bool:
    try:
        thread.start()
    except RuntimeError:
        return False
    return True


def can_start_threads() -> bool:
    if can := started(thread := threading.Thread()):
        thread.join()
    return can


def mapped(work: Callable[[T], R], items: Sequence[T]) -> Generator[R, None, None]:
    """The results of `work`, in the order of `items`."""
    if len(items) < 2 or not can_start_threads():
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor  # it loads logging, which a plain budget does without

    pool = ThreadPoolExecutor(min(8, os.cpu_count() or 1))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)
