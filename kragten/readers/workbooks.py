"""Opening a user's workbook. Formats other than .xlsx and .xlsm go through LibreOffice, on a copy."""

import io
import os
import shutil
import subprocess
import tempfile
import zipfile
from pathlib import Path

from kragten._errors import KragtenError
from kragten._files import CONVERTED_SUFFIXES, read_bytes
from kragten.cells.book import Book
from kragten.cells.values import BookError
from kragten.cells.xlsx import MAX_UNPACKED, read_book

CONVERSION_SECONDS = 120
_USUAL_PLACES = (r"C:\Program Files\LibreOffice\program", "/Applications/LibreOffice.app/Contents/MacOS")
# No macros, no link updates, and no recalculation, which would hide stale results.
_SETTINGS = (
    ("Common/Security/Scripting", "DisableMacrosExecution", "true"),
    ("Common/Security/Scripting", "MacroSecurityLevel", "3"),
    ("Common/Security/Scripting", "BlockUntrustedRefererLinks", "true"),
    ("Calc/Content/Update", "Link", "1"),
    ("Calc/Formula/Load", "OOXMLRecalcMode", "1"),
    ("Calc/Formula/Load", "ODFRecalcMode", "1"),
)


def open_book(path: Path) -> Book:
    return book_from(xlsx_bytes(path), path)


def book_from(content: bytes, path: Path) -> Book:
    try:
        return read_book(content)
    except BookError as error:
        raise KragtenError(f"{path}: {error}") from None


def xlsx_bytes(path: Path) -> bytes:
    content = read_bytes(path)
    return _converted(path, content) if path.suffix.lower() in CONVERTED_SUFFIXES else content


def libreoffice() -> str | None:
    return shutil.which("soffice", path=os.pathsep.join([os.environ.get("PATH", ""), *_USUAL_PLACES]))


def _require_spreadsheet(path: Path, content: bytes) -> None:
    """LibreOffice would open almost anything, text and web pages too."""
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise KragtenError(f"{path}: it is encrypted; save a copy without the password")
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return
    try:
        unpacked = sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        raise KragtenError(f"{path}: it is not a workbook, or is truncated") from None
    if unpacked > MAX_UNPACKED:
        raise KragtenError(f"{path}: it unpacks to more than the limit of {MAX_UNPACKED // 1_000_000} MB")


def _converted(path: Path, content: bytes) -> bytes:
    _require_spreadsheet(path, content)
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
            subprocess.run(command, capture_output=True, timeout=CONVERSION_SECONDS, check=False)
            return (folder / "book.xlsx").read_bytes()
        except (OSError, subprocess.TimeoutExpired):
            raise KragtenError(f"{path}: LibreOffice cannot open it; it is damaged, encrypted or too large") from None


def _profile() -> str:
    items = "".join(
        f'<item oor:path="/org.openoffice.Office.{group}"><prop oor:name="{name}" oor:op="fuse">'
        f"<value>{value}</value></prop></item>"
        for group, name, value in _SETTINGS
    )
    return f'<?xml version="1.0"?><oor:items xmlns:oor="http://openoffice.org/2001/registry">{items}</oor:items>'
