"""Styles added behind a workbook's own, whose numbers stay as they are."""

from kragten.cells.package import linked
from kragten.reports.annotated.markup import DECLARATION, written
from kragten.reports.annotated.parts import SPREADSHEET_TYPE, Parts

# The lists that are added to, with what each holds in a workbook that lacks it; then those that come after them.
_LISTS = {
    "fonts": ['<font><sz val="11"/><name val="Calibri"/></font>'],
    "fills": [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")],
    "borders": ["<border/>"],
    "cellStyleXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'],
    "cellXfs": ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'],
}
_ORDER = [*_LISTS, "cellStyles", "dxfs", "tableStyles", "colors", "extLst"]


class Styles:
    def __init__(self, parts: Parts) -> None:
        if not (part := next(iter(linked(parts.archive, parts.main, "styles")), None)):
            empty = f'{DECLARATION}<styleSheet xmlns="{parts.namespace}"/>'
            # With no number if that is free, since some programs look for no other name.
            part = parts.add("styles{}.xml", empty, SPREADSHEET_TYPE.format("styles"), first=0)
            parts.link(parts.main, "styles", part)
        markup = parts.edited(part)
        for name, entries in _LISTS.items():
            if (own := markup.child(name)) is None:
                later = markup.all(*_ORDER[_ORDER.index(name) :], within=markup.root)
                markup.insert(f"<{name}>{''.join(entries)}</{name}>", markup.root, later)
            elif not markup.all(within=own):
                markup.append(own, "".join(entries))
        parts.put(part, markup.to_bytes())
        self._markup = parts.edited(part)
        self._lists = {own.name: own for own in self._markup.all(*_LISTS, within=self._markup.root)}
        self._entries = {name: self._markup.all(within=own) for name, own in self._lists.items()}
        self._added: dict[str, list[str]] = {name: [] for name in _LISTS}

    def _number_of(self, name: str, xml: str) -> int:
        added, before = self._added[name], len(self._entries[name])
        if xml not in added:
            added.append(xml)
            self._markup.append(self._lists[name], xml)
            self._markup.set(self._lists[name], "count", before + len(added))
        return before + added.index(xml)

    def _fill(self, colour: str) -> int:
        pattern = f'<patternFill patternType="solid"><fgColor rgb="FF{colour}"/><bgColor indexed="64"/></patternFill>'
        return self._number_of("fills", f"<fill>{pattern}</fill>")

    def coloured(self, style: int, colour: str) -> int:
        """That style, with another fill."""
        known = self._entries["cellXfs"]
        own = known[style if 0 <= style < len(known) else 0]
        attributes = own.attributes | {"fillId": str(self._fill(colour)), "applyFill": "1"}
        return self._number_of("cellXfs", f"<xf{written(attributes)}>{self._markup.inside(own)}</xf>")

    def for_text(self, bold: bool, colour: str | None = None) -> int:
        font = self._number_of("fonts", f'<font>{"<b/>" if bold else ""}<sz val="11"/><name val="Calibri"/></font>')
        return self._number_of(
            "cellXfs",
            f'<xf numFmtId="0" fontId="{font}" fillId="{self._fill(colour) if colour else 0}" borderId="0" xfId="0" '
            'applyFont="1" applyFill="1" applyAlignment="1"><alignment vertical="top" wrapText="1"/></xf>',
        )
