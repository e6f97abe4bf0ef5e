"""Turning .xls, .xlsb and .ods into .xlsx with LibreOffice, on a copy."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from kragten.cells.package import COMPOUND_FILE
from kragten.cells.xlsx import MAX_UNPACKED
from kragten.common.errors import KragtenError, at

CONVERSION_SECONDS = 120
# The record that names the calendar, and behind it the one that says 0 for full precision.
_XLS_AS_DISPLAYED = re.compile(rb"\x22\x00\x02\x00[\x00\x01]\x00\x0e\x00\x02\x00\x00\x00")
_ODS_AS_DISPLAYED = re.compile(rb'<table:calculation-settings[^<>]*precision-as-shown="true"')
# No macros, no link updates, and no recalculation, which would hide stale results.
_SETTINGS = (
    ("Common/Security/Scripting", "DisableMacrosExecution", "true"),
    ("Common/Security/Scripting", "MacroSecurityLevel", "3"),
    ("Common/Security/Scripting", "BlockUntrustedRefererLinks", "true"),
    ("Calc/Content/Update", "Link", "1"),
    ("Calc/Formula/Load", "OOXMLRecalcMode", "1"),
    ("Calc/Formula/Load", "ODFRecalcMode", "1"),
)


def libreoffice() -> str | None:
    """LibreOffice's program, on the PATH or where its installers put it on Windows and macOS."""
    found = (shutil.which(str(program)) for program in chain(("soffice", "libreoffice"), _usual_places()))
    return next(filter(None, found), None)


def _usual_places() -> Iterator[Path]:
    windows = [os.environ.get(name) for name in ("ProgramW6432", "ProgramFiles", "ProgramFiles(x86)")]
    for folder in (*map(Path, filter(None, windows)), Path("/opt")):
        for program in ("soffice.exe", "soffice"):
            yield from sorted(folder.glob(f"[Ll]ibre[Oo]ffice*/program/{program}"), reverse=True)
    for folder in (Path("/Applications"), Path(os.path.expanduser("~/Applications"))):
        yield from sorted(folder.glob("LibreOffice*.app/Contents/MacOS/soffice"), reverse=True)


def _run(command: list[str]) -> None:
    """Run LibreOffice in a process group of its own, all of which is ended: `soffice` only starts the real program."""
    quiet = subprocess.DEVNULL
    try:
        process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True)
    except OSError as error:
        raise KragtenError(f"LibreOffice cannot be started ({error.strerror}); save the file as .xlsx") from None
    with process:
        try:
            process.wait(CONVERSION_SECONDS)
        finally:
            _end_group(process)


def _end_group(process: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)


def _require_spreadsheet(path: Path, content: bytes) -> None:
    """Refuse what is no spreadsheet. LibreOffice would open almost anything, text and web pages too."""
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise KragtenError(f"{path}: it is encrypted; save a copy without the password")
    if content.startswith(COMPOUND_FILE):
        return
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise KragtenError(f"{path}: it is not a workbook, or is truncated") from None
    if unpacked > MAX_UNPACKED:
        raise KragtenError(f"{path}: it unpacks to more than the limit of {MAX_UNPACKED // 1_000_000} MB")


def converted(path: Path, content: bytes) -> bytes:
    _require_spreadsheet(path, content)
    if sys.platform == "emscripten":
        raise KragtenError(f"{path}: {path.suffix} cannot be read in a browser; open it in Excel, and save it as .xlsx")
    if not (program := libreoffice()):
        raise KragtenError(f"{path}: reading {path.suffix} needs LibreOffice; install it, or save the file as .xlsx")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        (copy := folder / f"book{path.suffix.lower()}").write_bytes(content)
        (folder / "profile/user").mkdir(parents=True)
        (folder / "profile/user/registrymodifications.xcu").write_text(_profile())
        command = [program, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--norestore"]
        command += ["--convert-to", "xlsx:Calc MS Excel 2007 XML", "--outdir", scratch, str(copy)]
        try:
            with at(path):
                _run(command)
            result = (folder / "book.xlsx").read_bytes()
            return _set_as_displayed(result) if _is_as_displayed(content) else result
        except subprocess.TimeoutExpired:
            raise KragtenError(
                f"{path}: LibreOffice did not convert it in {CONVERSION_SECONDS} seconds; save it as .xlsx yourself"
            ) from None
        except (OSError, zipfile.BadZipFile, zlib.error):
            raise KragtenError(f"{path}: LibreOffice cannot open it; it is damaged or encrypted") from None


def _is_as_displayed(content: bytes) -> bool:
    """Whether an .xls or .ods file has "precision as displayed", which LibreOffice does not write into .xlsx."""
    if not content.startswith(b"PK"):
        return bool(_XLS_AS_DISPLAYED.search(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return "content.xml" in archive.NameToInfo and bool(_ODS_AS_DISPLAYED.search(archive.read("content.xml")))


def _set_as_displayed(content: bytes) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(buffer, "w") as copy:
        for item in archive.infolist():
            part = archive.read(item)
            if item.filename == "xl/workbook.xml":
                part = re.sub(rb"<calcPr(?![^>]*fullPrecision)", b'<calcPr fullPrecision="0"', part)
            copy.writestr(item, part)
    return buffer.getvalue()


def _profile() -> str:
    items = "".join(
        f'<item oor:path="/org.openoffice.Office.{group}"><prop oor:name="{name}" oor:op="fuse">'
        f"<value>{value}</value></prop></item>"
        for group, name, value in _SETTINGS
    )
    return f'<?xml version="1.0"?><oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>'
