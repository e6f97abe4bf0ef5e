"""Reading users' files."""

import codecs
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from kragten.common.errors import KragtenError, listed, shortened

MAX_FILE_BYTES = 200_000_000
CONVERTED_SUFFIXES = (".xls", ".xlsb", ".ods")
PACKAGE_SUFFIXES = (".xlsx", ".xlsm", ".xltx", ".xltm")
WORKBOOK_SUFFIXES = (*PACKAGE_SUFFIXES, *CONVERTED_SUFFIXES)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1257", "cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    if os.path.isdir(path):
        raise KragtenError(f"{path}: this is a folder, not a file")
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise KragtenError(f"{path}: cannot be read: {error.strerror}{_advice(path, error)}") from None
    if len(content) > limit:
        raise KragtenError(f"{path}: larger than the limit of {limit // 1_000_000} MB")
    return content


def _advice(path: Path, error: OSError) -> str:
    if set(path.name) & set("*?"):  # the Windows shell leaves a pattern as it is
        return ". Name one file; only `kragten audit` takes a pattern"
    return ". If it is open in Excel, close it" if isinstance(error, PermissionError) else ""


@dataclass(frozen=True)
class Text:
    content: str
    guessed: str  # the code page, if the file does not say how it is encoded

    def doubt(self, used: Iterable[str]) -> list[str]:
        """A warning if the guess bears on any of the `used` parts of the text."""
        touched = dict.fromkeys(part for part in used if not part.isascii()) if self.guessed else {}
        shown = listed((f"'{shortened(part, 30)}'" for part in touched), 4)
        advice = "If that is garbled, save the file as UTF-8."
        assumed = f"it is not UTF-8, so the code page {self.guessed} was assumed for {shown}"
        return [f"{assumed}. {advice}"] if touched else []


def read_text(path: Path, limit: int = MAX_FILE_BYTES) -> Text:
    """The file's text, whatever Notepad or Excel saved it as, with plain line ends."""
    content = read_bytes(path, limit)
    try:
        text = content.decode(encoding := _encoding(content))
    except UnicodeDecodeError:
        raise KragtenError(f"{path}: not a text file, or cut off in the middle of a character") from None
    del content  # a large file is not held three times over
    if "\0" in text:
        raise KragtenError(f"{path}: not a text file")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    return Text(text, "" if encoding.startswith("utf") else encoding)


def _encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    for name, half in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if half.count(0) > len(half) / 2:
            return name
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    # A few signs such as µ, ± and é are too little to detect anything from. Other scripts come in runs.
    marked = content.translate(bytes(128) + b"\1" * 128)
    if b"\1\1\1" not in marked and not set(content) & {0x81, 0x8D, 0x8F, 0x90, 0x9D}:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
