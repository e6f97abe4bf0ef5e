"""Changing an XML part in a few places, and leaving the rest of its text as it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

from kragten.cells.package import Attributes, xml_parser
from kragten.common.text import UNWRITABLE

DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+>""")
_LONGEST_TEXT = 30_000  # of a cell or a comment


@dataclass(eq=False)
class Element:
    tag: str  # with its prefix
    attributes: Attributes
    parent: "Element | None"
    start: int
    end: int = 0  # of its content

    @property
    def name(self) -> str:
        return self.tag.rpartition(":")[2]


class Markup:
    """An XML part to change. It knows the root, its children, and those below them for which `keeps` says so."""

    def __init__(self, content: bytes, keeps: Callable[[str, Attributes], bool] = lambda *_: True) -> None:
        self._content, self._keeps = _in_utf8(content), keeps
        self._elements: list[Element] = []
        self._open: list[Element | None] = []
        self._insertions: list[tuple[int, str]] = []
        self._changed: dict[Element, str] = {}  # with what is added to its content
        self._removed: set[Element] = set()
        self._parser = xml_parser("a part", self._start, self._end)
        self._parser.Parse(self._content, True)
        self.root = self._elements[0]

    def _start(self, tag: str, attributes: Attributes) -> None:
        element = None
        if self._keeps(tag.rpartition(":")[2], attributes) or len(self._open) < 2:
            element = Element(tag, attributes, self._open[-1] if self._open else None, self._parser.CurrentByteIndex)
            self._elements.append(element)
        self._open.append(element)

    def _end(self, _: str) -> None:
        if element := self._open.pop():
            element.end = self._parser.CurrentByteIndex

    def all(self, *names: str, within: Element | None = None) -> list[Element]:
        return [e for e in self._elements if (not names or e.name in names) and within in (None, e.parent)]

    def child(self, name: str) -> Element | None:
        return next(iter(self.all(name, within=self.root)), None)

    def inside(self, element: Element) -> str:
        return self._content[self._tag_end(element) : element.end].decode() if not self._is_empty(element) else ""

    def set(self, element: Element, name: str, value: object) -> None:
        element.attributes[name] = str(value)
        self._changed.setdefault(element, "")

    def append(self, element: Element, xml: str) -> None:
        self._changed[element] = self._changed.get(element, "") + self._prefixed(xml)

    def insert(self, xml: str, parent: Element, before: list[Element]) -> None:
        """Insert `xml` before the first of `before`, or else at the end."""
        if before:
            self._insertions.append((before[0].start, self._prefixed(xml)))
        else:
            self.append(parent, xml)

    def remove(self, element: Element) -> None:
        self._removed.add(element)

    def _prefixed(self, xml: str) -> str:
        """The XML with the prefix that some programs give the main namespace."""
        prefix = self.root.tag.removesuffix(self.root.name)
        return re.sub(r"<(/?)(?=\w+[\s/>])", rf"<\1{prefix}", xml) if prefix else xml

    def _tag_end(self, element: Element) -> int:
        match = _START_TAG.match(self._content, element.start)
        return match.end() if match else element.start

    def _is_empty(self, element: Element) -> bool:
        return self._content.endswith(b"/>", 0, self._tag_end(element))

    def to_bytes(self) -> bytes:
        edits = [(place, place, xml) for place, xml in self._insertions]
        for element in self._removed:
            last = self._tag_end(element) if self._is_empty(element) else self._content.index(b">", element.end) + 1
            edits.append((element.start, last, ""))
        for element, added in self._changed.items():
            opening = f"<{element.tag}{written(element.attributes)}>"
            if self._is_empty(element):
                edits.append((element.start, self._tag_end(element), f"{opening}{added}</{element.tag}>"))
            else:
                edits += [(element.start, self._tag_end(element), opening), (element.end, element.end, added)]
        pieces, done = [], 0
        for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
            pieces += [self._content[done:start], text.encode()]
            done = end
        return b"".join([*pieces, self._content[done:]])


def _in_utf8(content: bytes) -> bytes:
    declared = re.match(rb"""<\?xml[^>]*encoding *= *["']([\w-]+)""", content)
    encoding = "utf-16" if b"\0" in content[:4] else declared[1].decode() if declared else "utf-8"
    if encoding.lower() == "utf-8":
        return content
    return (DECLARATION + re.sub(r"^<\?xml[^>]*>", "", content.decode(encoding))).encode()


def written(attributes: Attributes) -> str:
    return "".join(f" {name}={quoteattr(value)}" for name, value in attributes.items())


def writable(text: str) -> str:
    """Text escaped for a part. Excel would read _x0041_ as an A, so such an underscore is itself written so."""
    return escape(re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", UNWRITABLE.sub("?", text[:_LONGEST_TEXT])))


def text_element(text: str) -> str:
    return f'<t xml:space="preserve">{writable(text)}</t>'
