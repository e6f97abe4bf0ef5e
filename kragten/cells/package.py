"""A workbook's file as a package of XML parts that link to each other."""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from urllib.parse import unquote
from xml.parsers import expat

from kragten.cells.errors import BookError
from kragten.cells.rich_text import Runs

MAX_CELLS = 3_000_000
MAX_XML_DEPTH = 100
TRUE = ("1", "true")
COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how an .xls, an encrypted workbook and a project of macros start
Attributes = dict[str, str]
Element = tuple[str, Attributes, Runs]
_CHUNK = 1 << 18
Handler = Callable[..., object]


class Archive(zipfile.ZipFile):
    """As in Excel, a part's name may be in any letter case, and with backslashes."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        for item in self.filelist:
            item.filename = item.filename.replace("\\", "/").lstrip("/")
        self.NameToInfo = {item.filename: item for item in self.filelist}
        self._spellings = {unquote(name).lower(): name for name in self.NameToInfo}

    def spelled(self, part: str) -> str:
        """As the archive has it, if it has that part."""
        return part if part in self.NameToInfo else self._spellings.get(unquote(part).lower(), part)

    def links_part(self, part: str) -> str:
        folder, name = posixpath.split(part)
        return self.spelled(posixpath.join(folder, "_rels", f"{name}.rels"))


def xml_parser(part: str, start: Handler, end: Handler, text: Handler | None = None) -> expat.XMLParserType:
    def refuse(*_: object) -> None:
        raise BookError(f"{part} declares a document type, which no workbook does")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.StartDoctypeDeclHandler = refuse
    return parser


def chunks(archive: Archive, part: str) -> Iterator[bytes]:
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK):
            yield chunk


def elements(archive: Archive, part: str, *wanted: str) -> list[Element]:
    """The wanted elements of a part, each with all the text inside it but phonetic guides."""
    found: list[Element] = []
    path: list[str] = []

    def start(tag: str, attributes: Attributes) -> None:
        path.append(tag.rpartition(":")[2])
        if len(path) > MAX_XML_DEPTH or len(found) > MAX_CELLS:
            raise BookError(f"{part} is past the limits on nesting or size")
        if path[-1] in wanted:
            found.append((path[-1], {key.rpartition(":")[2]: value for key, value in attributes.items()}, Runs()))
        elif found:
            found[-1][2].start(path[-1], attributes)

    def text(data: str) -> None:
        if found and path[-1] in ("t", "definedName") and "rPh" not in path:
            found[-1][2].append(data)

    parser = xml_parser(part, start, lambda _: path.pop(), text)
    for chunk in chunks(archive, part):
        parser.Parse(chunk, False)
    parser.Parse(b"", True)
    return found


def links(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """By its ID, the kind of each link of a part, and the part that it leads to."""
    folder, listing = posixpath.dirname(part), archive.links_part(part)
    found = elements(archive, listing, "Relationship") if listing in archive.NameToInfo else []

    def target(path: str) -> str:
        return archive.spelled(posixpath.normpath(posixpath.join(folder, path.replace("\\", "/"))).lstrip("/"))

    return {a["Id"]: (a["Type"].rpartition("/")[2], target(a["Target"])) for _, a, _ in found}


def linked(archive: Archive, part: str, kind: str) -> list[str]:
    """The parts of one kind that a part links to, as far as they exist."""
    found = (target for own, target in links(archive, part).values() if own == kind)
    return [target for target in dict.fromkeys(found) if target in archive.NameToInfo]


def unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    return re.sub(r"_x(00[0-9A-Fa-f]{2})_", lambda m: chr(int(m[1], 16)), text)
