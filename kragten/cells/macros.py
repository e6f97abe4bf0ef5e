"""The source text of a workbook's macros. They are read, and never run.

Excel keeps compiled code beside the source and writes it anew when it saves, so the bytes of equal macros differ.
"""

import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator

import olefile

from kragten.cells.package import COMPOUND_FILE

_SOURCE = re.compile(rb"\x01..\x00Attribut", re.DOTALL)  # how the first line of every module starts, once compressed
_ATTRIBUTES = re.compile(rb"(?m)^Attribute .*")
_PARTS = re.compile(r"(?i)vbaProject\.bin$|^Basic/.*(?<!script-l[bc])\.xml$|(?:^|/)macrosheets/[^/]*$")
_CHUNK = 4096


def macros_in(content: bytes) -> frozenset[bytes]:
    """The modules that have any code. What cannot be taken apart is given as it stands."""
    if content.startswith(COMPOUND_FILE):
        return _modules(content) or frozenset()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = [archive.read(name) for name in archive.namelist() if _PARTS.search(name)]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError):
        return frozenset([b"damaged"])
    found = zip(parts, map(_modules, parts), strict=True)
    return frozenset(code for part, modules in found for code in ([part] if modules is None else modules))


def _modules(content: bytes) -> frozenset[bytes] | None:
    try:
        with olefile.OleFileIO(io.BytesIO(content)) as file:
            streams = [file.openstream(path).read() for path in file.listdir() if path[-2:-1] == ["VBA"]]
        sources = (b"".join(_unpacked(x[found.start() + 1 :])) for x in streams if (found := _SOURCE.search(x)))
        code = frozenset(b" ".join(_ATTRIBUTES.sub(b"", source).split()) for source in sources)
        return code - {b""} if code else None
    except (OSError, LookupError, ValueError, OverflowError, RecursionError, struct.error):
        return None


def _unpacked(data: bytes) -> Iterator[bytes]:
    """Chunk by chunk (MS-OVBA, 2.4.1)."""
    start = 0
    while start + 2 < len(data):
        header = int.from_bytes(data[start : start + 2], "little")
        body = data[start + 2 : (start := start + 3 + header % _CHUNK)]
        yield _expanded(body) if header >> 15 else body


def _expanded(body: bytes) -> bytes:
    """A byte of flags says which of the next eight items repeat earlier text, and which are a byte of their own."""
    text, at = bytearray(), 0
    while at < len(body):
        flags, at = body[at], at + 1
        for bit in range(8):
            size = 1 + (flags >> bit & 1)
            item, at = body[at : at + size], at + size
            if len(item) < 2:
                text += item
                continue
            back, length = divmod(int.from_bytes(item, "little"), 1 << 16 - max(4, (len(text) - 1).bit_length()))
            for _ in range(min(length + 3, _CHUNK - len(text))):
                text.append(text[-1 - back])
    return bytes(text)
