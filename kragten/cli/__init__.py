"""The command line: arguments and printing only."""

import atexit
import gc
import os
import signal
import sys

from kragten.cli.console import prepare_streams, show
from kragten.common.errors import KragtenError


def main() -> None:
    # Our matrices are small and Monte Carlo has threads of its own, so those of BLAS only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The process ends with its one job, so nothing is gained by looking for cycles, on the way or at the end.
    gc.disable()
    atexit.register(gc.freeze)
    prepare_streams()
    # As Ctrl+C does, these unwind the job, so that it leaves no half-written file and no LibreOffice behind.
    for ending in filter(None, (signal.SIGTERM, getattr(signal, "SIGHUP", None))):
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        from kragten.cli.commands import run

        run(sys.argv[1:])
    except KragtenError as error:
        _stop(str(error), 2)
    except MemoryError:
        _stop("there is not enough memory for this job", 2)
    except OSError as error:
        _stop(f"{error.filename or 'output'}: {error.strerror}", 2)
    except KeyboardInterrupt:
        _stop("interrupted", 130)


def _stop(message: str, status: int) -> None:
    show(f"kragten: {message}", sys.stderr)
    sys.exit(status)
