"""A workbook's package while it is changed: its parts, their types and their links."""

import io
import posixpath
import zipfile
from itertools import count

from kragten.cells.package import Archive, linked, links
from kragten.reports.annotated.markup import DECLARATION, Markup, written

_TYPES = "[Content_Types].xml"
_NO_LINKS = DECLARATION + '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
SPREADSHEET_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.{}+xml"


class Parts:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._contents: dict[str, bytes | Markup | None] = {}  # those that are changed, new or taken out
        self.main = linked(archive, "", "officeDocument")[0]
        self.workbook = self.edited(self.main)
        # A file in the strict form of the standard has namespaces of its own.
        prefix = self.workbook.root.tag.removesuffix(self.workbook.root.name)
        self.namespace = self.workbook.root.attributes[f"xmlns:{prefix}".rstrip(":")]
        kinds = (link.attributes["Type"] for link in Markup(archive.read(archive.links_part(""))).all("Relationship"))
        self.link_namespace = next(kind for kind in kinds if kind.endswith("/officeDocument")).rpartition("/")[0]

    def names(self) -> list[str]:
        known = dict.fromkeys([*self.archive.namelist(), *self._contents])
        return [name for name in known if self._contents.get(name, b"") is not None]

    def read(self, part: str) -> bytes:
        content = self._contents.get(part) or self.archive.read(part)
        return content if isinstance(content, bytes) else content.to_bytes()

    def edited(self, part: str) -> Markup:
        if not isinstance(markup := self._contents.get(part), Markup):
            markup = self._contents[part] = Markup(self.read(part))
        return markup

    def put(self, part: str, content: bytes | Markup) -> None:
        self._contents[part] = content

    def add(self, pattern: str, content: str, content_type: str, first: int = 1) -> str:
        """Add a part beside the workbook's main one, under the first free name that `pattern` gives with a number."""
        taken = {name.lower() for name in self.names()}
        names = (posixpath.join(posixpath.dirname(self.main), pattern.format(i or "")) for i in count(first))
        self.put(part := next(name for name in names if name.lower() not in taken), content.encode())
        self.set_type(part, content_type)
        return part

    def set_type(self, part: str, content_type: str | None) -> None:
        types = self.edited(self.archive.spelled(_TYPES))
        for listed in types.all("Override"):
            if listed.attributes["PartName"].lower() == f"/{part.lower()}":
                if listed.attributes["ContentType"] == content_type:
                    return
                types.remove(listed)
        if content_type:
            types.append(types.root, f"<Override{written({'PartName': f'/{part}', 'ContentType': content_type})}/>")

    def link(self, source: str, kind: str, target: str) -> str:
        """Link two parts. Gives the attributes with which an element of `source` names the link."""
        if (listing := self.archive.links_part(source)) not in self.names():
            self.put(listing, _NO_LINKS.encode())
        self.put(listing, markup := Markup(self.read(listing)))  # anew, so that it knows the links added before
        taken = {link.attributes["Id"] for link in markup.all("Relationship")}
        name = next(name for i in count(1) if (name := f"rId{i}") not in taken)
        place = posixpath.relpath(f"/{target}", f"/{posixpath.dirname(source)}")
        attributes = {"Id": name, "Type": f"{self.link_namespace}/{kind}", "Target": place}
        markup.append(markup.root, f"<Relationship{written(attributes)}/>")
        return written({"xmlns:r": self.link_namespace, "r:id": name})

    def take_out(self, source: str, kind: str) -> bool:
        """The parts of one kind that `source` links to, with all that they link to. Says whether there were any."""
        targets = linked(self.archive, source, kind)
        for link in self.edited(self.archive.links_part(source)).all("Relationship") if targets else ():
            if link.attributes["Type"].endswith(f"/{kind}"):
                self.edited(self.archive.links_part(source)).remove(link)
        for target in targets:
            further = (own for _, own in links(self.archive, target).values())
            for part in (target, self.archive.links_part(target), *further):
                self._contents[part] = None
                self.set_type(part, None)
        return bool(targets)

    def packed(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as copy:
            for name in self.names():
                copy.writestr(zipfile.ZipInfo(name), self.read(name), zipfile.ZIP_DEFLATED)
        return buffer.getvalue()
