"""Private. The command line: arguments and printing only."""

import atexit
import gc
import os
import sys

from kragten._errors import KragtenError
from kragten.cli.console import prepare_streams, show


def main() -> None:
    # Our matrices are small and Monte Carlo has threads of its own, so those of BLAS only cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # a last look for cycles among all that was imported would be a tenth of a budget's time
    prepare_streams()
    try:
        from kragten.cli.commands import app

        app(_with_optional_trials(sys.argv[1:]), prog_name="kragten")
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


def _with_optional_trials(arguments: list[str]) -> list[str]:
    """Typer has no option whose value may be left out, so a bare --mc is given one here."""
    following = [*arguments[1:], ""]
    return [
        "--mc=auto" if word == "--mc" and not after.removeprefix("-")[:1].isdigit() and after != "auto" else word
        for word, after in zip(arguments, following, strict=False)
    ]
