"""A table with a row for each sample: columns sample, NAME, u(NAME) and r(A,B)."""

import re
from collections import Counter
from collections.abc import Sequence

from kragten.common.collector import without_collector
from kragten.common.errors import KragtenError, at, listed
from kragten.model.data_set import as_label
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES, owner_of
from kragten.model.specification import ENDS, LIMIT_WORDS
from kragten.readers.raw_columns import raw_columns
from kragten.readers.responses import responses_in
from kragten.readers.sample_columns import Layout, SampleColumns
from kragten.readers.samples import SampleTable
from kragten.readers.specifications import column_in
from kragten.readers.table.headings import matching, split_heading
from kragten.readers.table.margins import stands_apart, under_headings, without_footer
from kragten.readers.table.numbers import is_numeric
from kragten.readers.table.statements import FACTOR_WORDS, deviation_in, pair_in, statement_in
from kragten.readers.table.statistic_rows import samples_without_statistics
from kragten.readers.table.tables import Source, Table, read_table

SAMPLE_HEADINGS = ("sample", "sample id", "sample name")
_LOOKED_AT = 20  # rows, to tell whether a column holds numbers


@without_collector()
def read_samples(path: Source, model: Model) -> SampleTable:
    names = [*model.inputs, *model.constants]
    wanted = next((f"responses such as {name}.{RESPONSES}" for name in model.responses), f"inputs such as {names[0]}")
    table = read_table(path, lambda header: _is_header(header, model, path), f"the columns sample and {wanted}")
    with at(path):
        layout = _layout(table.header, model)
        label = next(i for i, x in enumerate(table.header) if x.lower() in SAMPLE_HEADINGS and i not in layout.numeric)
        table = under_headings(table, [*layout.measured, *(i for i, _ in layout.u.values())], label, model.units)
        layout = _layout(table.header, model)
        _add_summaries(layout, table.header, model)
        unruled = _add_specifications(layout, table.header, model)
    table = without_footer(table, layout.numeric, lambda i: _is_note(table, i, label))
    values = layout.measured or layout.numeric
    table = samples_without_statistics(table, values, table.numbers(layout.numeric), label)
    samples = SampleTable([as_label(row[label]) for _, row in table.rows], [f"row {n}" for n, _ in table.rows])
    _note_rows(table, samples, layout)
    columns = SampleColumns(table, layout, model, samples)
    columns.read()
    used = {label, *columns.used}
    samples.warnings += table.warnings(used, [*columns.notes, *unruled], names)
    samples.has_unused_numbers = any(
        is_numeric(x) for _, row in table.rows[:_LOOKED_AT] for i, x in enumerate(row) if i not in used
    )
    return samples


def _is_header(header: list[str], model: Model, path: Source) -> bool:
    with at(path):
        has_names = any(heading.lower() in SAMPLE_HEADINGS and heading not in model.labels for heading in header)
        return has_names and bool(_layout(header, model).numeric)


def _is_note(table: Table, index: int, label: int) -> bool:
    """Whether a last row with no figures is a note. A sample still to be measured has a short name, and no gap."""
    name = str(table.rows[index][1][label])
    return not name or stands_apart(table, index) or bool(re.search(r"^[#*]|:|\S+ \S+ \S", name))


def _layout(header: Sequence[str], model: Model) -> Layout:
    layout, seen, names = Layout(), set[object](), list(model.labels)
    for i, heading in enumerate(header):
        key: object = i
        if (pair := pair_in(heading)) and all(both := [matching(name, names) for name in pair]):
            layout.correlations[str(both[0]), str(both[1])], key = i, frozenset(both)
        elif heading not in names and (s := statement_in(heading, True)) and s.of and (name := _source(s.of, names)):
            layout.u[name], key = (i, s), ("u", name)
        elif _is_factor(heading, names):
            owner = next((name for tag in split_heading(heading).tags if (name := matching(tag, names))), "")
            layout.factors[owner], key = i, ("k", owner)
        elif split_heading(heading).stem not in names and (responses := responses_in(heading, model)):
            layout.responses[i] = responses
        elif name := matching(heading, names):
            layout.values[name], key = i, name
        if key in seen:
            raise KragtenError(f"the column {heading} is given twice")
        seen.add(key)
    layout.raw.update(raw_columns(header, model, layout.numeric, {name for name, _ in layout.responses.values()}))
    return layout


def _source(text: str, names: Sequence[str]) -> str | None:
    """An input, or a component of one."""
    return text if "." in text and owner_of(text) in names else matching(text, names)


def _add_summaries(layout: Layout, header: Sequence[str], model: Model) -> None:
    """The columns sd(NAME) and n(NAME), or one n for all. Beside u(NAME) they are only for information."""
    names, deviations, counts = list(model.labels), {}, dict[str, int]()
    for i, heading in enumerate(header):
        parts = split_heading(heading)
        if i in layout.numeric:
            continue
        if (statement := deviation_in(heading, True)) and (name := _source(statement.of, names)):
            deviations[name] = i, statement
        elif parts.stem in ("n", "N") and (name := _source(parts.tags[0], names) if parts.tags else "") is not None:
            counts[name] = i
    for name in dict.fromkeys((*deviations, *counts)):
        column = counts.get(name, counts.get(""))
        if name and name not in layout.u and column is not None:
            layout.n[target := _summarised(name, model)] = column
            layout.u.update({target: deviations[name]} if name in deviations else {})


def _add_specifications(layout: Layout, header: Sequence[str], model: Model) -> list[str]:
    """Add the columns of tolerances. With no rule anywhere they may be for information, and are only named."""
    names, warnings = list(model.outputs), []
    found = {i: own for i, text in enumerate(header) if i not in layout.numeric and (own := column_in(text, names))}
    parts = {part for _, part, _ in found.values()}
    for i, (owner, part, unit) in found.items():
        has_rule = "rule" in parts or any(own.rule for own in model.specifications.values())
        if part in ENDS and not has_rule:
            warnings.append(f"no decision is made against the column {header[i]}, since there is no rule; give --rule.")
        elif not owner and part not in ("rule", "guard_band"):
            warnings.append(f"the column {header[i]} may be for any output; head it {part}({names[0]}).")
        else:
            for name in [owner] if owner else names:
                if layout.specified.setdefault((name, part), (i, unit))[0] != i:
                    raise KragtenError(f"the column {part} is given twice")
        if owner and part in LIMIT_WORDS and header[i].lower() == part:  # it may be that of the measured solution
            advice = f"head it {part}({owner}) to confirm"
            warnings.append(f"the column {header[i]} is taken for the result's own; {advice}.")
    return warnings


def _summarised(name: str, model: Model) -> str:
    """The component of an input that is an SD, if there is one such, or else the input."""
    x = model.inputs.get(name)
    found = [x.name_of(c) for c in x.components if c.kind == "sd"] if x else []
    return found[0] if len(found) == 1 else name


def _is_factor(heading: str, names: Sequence[str]) -> bool:
    """k, or k(NAME) for one input's uncertainty, unless k is itself an input."""
    parts = split_heading(heading)
    named = all(matching(tag, names) for tag in parts.tags)
    return parts.stem.lower() in FACTOR_WORDS and named and not matching(parts.stem, names)


def _note_rows(table: Table, samples: SampleTable, layout: Layout) -> None:
    width = len(table.header)
    for i, (_, row) in enumerate(table.rows):
        if not samples.names[i]:
            samples.problems[i] = "the sample has no name"
        elif len(row) > width:
            try:
                table.require_aligned(row, layout.numeric)
            except KragtenError as error:
                samples.problems[i] = str(error)
    counts = Counter(samples.names)
    named = zip(samples.names, samples.places, strict=True)
    if twice := [f"{name} ({place})" for name, place in named if name and counts[name] > 1]:
        samples.warnings.append(
            f"{table.source}: a sample name is given twice, and each row is worked out: {listed(twice)}."
            + (" Replicate responses go side by side, in one row." if layout.responses else "")
        )
