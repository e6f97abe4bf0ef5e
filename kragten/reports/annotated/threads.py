"""Replies to threaded comments. Where a cell has a thread, Excel shows that, and drops what its plain comment says."""

import uuid
from collections.abc import Mapping

from kragten.cells.address import parse_area
from kragten.cells.package import linked
from kragten.reports.annotated.markup import writable, written
from kragten.reports.annotated.parts import Parts


def add_replies(parts: Parts, sheet_part: str, texts: Mapping[tuple[int, int], str]) -> None:
    for part in linked(parts.archive, sheet_part, "threadedComment"):
        markup = parts.edited(part)
        comments = markup.all("threadedComment")
        for first in (own for own in comments if "parentId" not in own.attributes):
            if not (area := parse_area(0, first.attributes.get("ref", ""))) or area[1:3] not in texts:
                continue
            thread, text = first.attributes["id"], writable(texts[area[1:3]])
            last = max(i for i, own in enumerate(comments) if thread in map(own.attributes.get, ("id", "parentId")))
            attributes = {"ref": first.attributes["ref"], "personId": _author(parts) or first.attributes["personId"]}
            attributes |= {"id": _identifier(f"{thread} {last} {text}"), "parentId": thread}
            reply = f"<threadedComment{written(attributes)}><text>{text}</text></threadedComment>"
            markup.insert(reply, markup.root, comments[last + 1 :])


def _identifier(name: str) -> str:
    return f"{{{uuid.uuid5(uuid.NAMESPACE_OID, name)}}}".upper()


def _author(parts: Parts) -> str:
    """Our entry in the workbook's list of persons. Empty if it has no such list."""
    identifier = _identifier("kragten")
    for part in linked(parts.archive, parts.main, "person"):
        if identifier.encode() not in parts.read(part):
            person = {"displayName": "kragten", "id": identifier, "userId": "kragten", "providerId": "None"}
            parts.edited(part).append(parts.edited(part).root, f"<person{written(person)}/>")
        return identifier
    return ""
