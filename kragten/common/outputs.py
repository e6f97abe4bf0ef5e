"""Writing our files: whole or not at all, and never over a file of another kind."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from kragten.common.errors import KragtenError
from kragten.common.files import WORKBOOK_SUFFIXES

_KINDS = {
    **dict.fromkeys(WORKBOOK_SUFFIXES, "a workbook"),
    **dict.fromkeys((".html", ".htm"), "an HTML page"),
    ".csv": "a CSV table",
    ".exp": "an instrument's file",
    ".json": "a JSON file",
    ".pdf": "a PDF file",
    ".png": "a PNG picture",
    ".svg": "an SVG picture",
    ".toml": "a model file",
}
_OPENINGS = {
    ".xlsx": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    ".html": rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:!doctype )?html",
    ".pdf": rb"%PDF-",
    ".png": rb"\x89PNG",
}


def require_free(path: Path, force: bool, sources: Iterable[object] = (), suffix: str = "") -> None:
    """Refuse early, before long work. `sources` are the files being read, which not even --force replaces.

    `suffix` is the usual one for what is written, where the path may have any.
    """
    if path.is_dir():
        raise KragtenError(f"{path}: this is a folder; give a file name")
    if path.exists() and any(isinstance(s, str | Path) and Path(s).is_file() and path.samefile(s) for s in sources):
        raise KragtenError(f"{path}: this file is being read, and is never changed; choose another name")
    suffix = suffix or path.suffix.lower()
    if (other := _other_kind(path, suffix)) and suffix in _KINDS:
        advice = f"Name a {suffix} file for the output"
        raise KragtenError(f"{path}: {other}, and {_KINDS[suffix]} never takes its place. {advice}")
    if path.exists() and not force:
        raise KragtenError(f"{path}: already exists; use --force to replace it")


def _other_kind(path: Path, suffix: str) -> str:
    """What its name, that of a link's target, or its first bytes say against writing there."""
    own, opening = _KINDS.get(suffix), b""
    names = [_KINDS.get(name.suffix.lower()) for name in (path, _target(path))]
    if other := next((kind for kind in names if kind not in (None, own)), None):
        return f"this is the name of {other}"
    if path.exists() and not path.is_file():
        return "this is no plain file"
    if path.exists() and os.access(path, os.R_OK):
        with path.open("rb") as file:
            opening = file.read(100)
    found = next((_KINDS[known] for known, pattern in _OPENINGS.items() if re.match(pattern, opening)), None)
    is_unknown = opening and own not in names and suffix in _OPENINGS
    return f"this is {found or 'a file of another kind'}" if found != own and (found or is_unknown) else ""


def _target(path: Path) -> Path:
    return Path(os.path.realpath(path))


def write_whole(path: Path, content: bytes, force: bool, suffix: str = "") -> None:
    """Write beside the target and rename, so that any failure leaves the old file as it was. Its mode is kept."""
    require_free(path, force, suffix=suffix)
    target = _target(path)
    partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with partial.open("wb") as file:
            if target.exists():
                with suppress(OSError):  # a share or a memory stick may have no modes
                    partial.chmod(target.stat().st_mode & 0o777)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        hint = " Is it open in Excel?" if isinstance(error, PermissionError) and path.exists() else ""
        raise KragtenError(f"{path}: cannot be written: {error.strerror}.{hint}") from None
    finally:
        with suppress(OSError):
            partial.chmod(0o600)  # Windows deletes no file that is read-only
        with suppress(OSError):
            partial.unlink()
