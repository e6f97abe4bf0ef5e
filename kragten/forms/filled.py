"""A form as far as it is filled in: its budget, or what keeps it from having one."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

from kragten import registry
from kragten.common.errors import KragtenError, listed
from kragten.common.text import counted
from kragten.forms.pasted import pasted_rows, with_pasted_inputs
from kragten.forms.remarks import Place, Remark, key_of, mistake_in, sentence, tables_in
from kragten.forms.rows import FormRows, require_shape, rows_of
from kragten.forms.typed import FieldReader
from kragten.model import fields
from kragten.model.binding import bind
from kragten.model.fields import Document
from kragten.model.file import document_in, parse_model
from kragten.model.model import Model
from kragten.model.optional_tables import without_tables
from kragten.model.writing import to_toml
from kragten.propagation.budget import Budget, warned
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget, with_monte_carlo
from kragten.propagation.rounding import Rounding
from kragten.reports.budget_html import brief_html

_SEED = 1  # as `budget` has it


@dataclass(frozen=True)
class Stating:
    """How the result is to be stated, as that was typed."""

    coverage: float | str | None
    k: float | str | None
    rounding: Rounding


@dataclass(frozen=True)
class FilledForm:
    """A form with its budget or remarks.

    `form` has a row for each input that the equations name, and `tables` are the places of the tables in use. `steps`
    are all that the equations work out, and `outputs` those that are stated; none of the three is known while the
    equations cannot be read. Once nothing is missing, `text` is the model file, and `options` are for `budget`.
    """

    form: Document
    steps: tuple[str, ...]
    outputs: tuple[str, ...]
    tables: tuple[Place, ...]
    remarks: tuple[Remark, ...]
    text: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    budget: Budget | None = None
    _html: Callable[[], str] = field(default=str, repr=False, compare=False)

    @property
    def status(self) -> str:
        """One line with the statements and their decisions, or why there is none."""
        if self.budget:
            outputs, count = self.budget.outputs.values(), len(self.budget.warnings) + len(_doubts(self.remarks))
            decisions = (f": {decided}" if (decided := o.conformity and o.conformity.decision) else "" for o in outputs)
            statements = "; ".join(o.statement + decision for o, decision in zip(outputs, decisions, strict=True))
            return statements + f" ({counted(count, 'warning')})" * bool(count)
        if mistake := next((one for one in self.remarks if one.kind == "mistake"), None):
            return f"{_name(mistake.place)}: {mistake.message}" if mistake.place[1:] else mistake.message
        missing = dict.fromkeys(one.message or _name(one.place) for one in self.remarks if one.kind == "missing")
        return f"Still to be filled in: {listed(missing, 12)}."

    def to_html(self) -> str:
        """The statements, warnings and budgets, as an element in the style of the reports."""
        return self._html()


def filled_form(form: Mapping[str, Any], inputs: str, stating: Stating, mc: bool) -> FilledForm:
    require_shape(own := deepcopy(fields.table(form)))
    filling = _Filling(own)
    try:
        filling.fill(inputs, stating, mc)
    except KragtenError as error:
        outputs = dict.fromkeys(filling.rows.outputs) | filling.rows.form.get("outputs", {})
        filling.typed.remarks.append(mistake_in(filling.rows.form | {"outputs": outputs}, error))
    return FilledForm(**vars(filling.rows), remarks=tuple(dict.fromkeys(filling.typed.remarks)), **filling.found)


class _Filling:
    """The work on a form, which goes as far as it can, and keeps what it has found by then."""

    def __init__(self, form: Document) -> None:
        self.rows, self.typed, self.found = FormRows(form), FieldReader(form), dict[str, Any]()

    def fill(self, inputs: str, stating: Stating, mc: bool) -> None:
        self.rows = rows_of(self.rows.form)
        if not self.rows.steps:
            self.typed.remarks.append(Remark(("equations",), "missing", ""))
            return
        if inputs.strip():
            self._enter(inputs)
        coverage, model = self._coverage(stating), self._with_tables(self._model())
        if not self.typed.lacks():
            self._work_out(model, coverage, mc)

    def _work_out(self, model: Model, coverage: Coverage, mc: bool) -> None:
        options = {"coverage": None if coverage.k else coverage.probability, "k": coverage.k}
        rounding = {"digits": coverage.rounding.digits, "round_up": coverage.rounding.up}
        self.found = {"text": (text := to_toml(model)), "options": options | rounding}
        # From the text, so that what is shown is what the saved file gives.
        bound = bind(parse_model(document_in(text), registry.UNNAMED))
        measurement = bound.measurement()
        budget = linear_budget(measurement, coverage, tested=True, simulated=mc)
        budget = with_monte_carlo(budget, measurement, coverage, None, _SEED) if mc else budget
        shown = warned(budget, _doubts(self.typed.remarks))
        self.found |= {"budget": budget, "_html": lambda: brief_html(shown, measurement, bound, coverage, _SEED)}

    def _enter(self, inputs: str) -> None:
        model = self._model()
        try:
            form, notes = with_pasted_inputs(self.rows.form, inputs, model)
            remarks = [Remark(("inputs",), "note", sentence(note)) for note in notes]
        except KragtenError as error:
            form, remarks = self.rows.form, [Remark(("inputs",), "mistake", sentence(str(error)))]
        self.rows = rows_of(form)
        self.typed.remarks = remarks

    def _coverage(self, stating: Stating) -> Coverage:
        probability, k = self.typed.figure(("coverage",), stating.coverage, 0.95), self.typed.figure(("k",), stating.k)
        try:
            return Coverage.of(probability, k, stating.rounding)
        except KragtenError as error:
            place = ("coverage" if stating.k is None else "k",)
            self.typed.remarks.append(Remark(place, "mistake", sentence(str(error))))
            return Coverage()

    def _model(self) -> Model:
        """The form's model, with stand-ins for what is missing, and without the rows that are still text."""
        form, typed = self.rows.form, self.typed
        if not form["inputs"]:
            raise KragtenError("the equations name no input")
        tables = {
            key_of(place): {key: x for key, x in table.items() if x != "" and not _is_pasted(key, x)}
            for place, table in tables_in(form).items()
            if place in self.rows.tables
        }
        document = {"title": f"Uncertainty of {listed(self.rows.outputs)}"} | {k: x for k, x in form.items() if x != ""}
        document |= {
            "inputs": {name: typed.input(name, entry) for name, entry in form["inputs"].items()},
            "constants": {name: typed.constant(name, entry) for name, entry in form.get("constants", {}).items()},
            "outputs": {name: typed.output(name, form.get("outputs", {}).get(name, {})) for name in self.rows.outputs},
            "correlations": typed.correlations(form.get("correlations", {})),
            "assumptions": lines.splitlines() if isinstance(lines := form.get("assumptions", []), str) else lines,
            "data": tables.get("", tables),
        }
        return parse_model(document, registry.UNNAMED)

    def _with_tables(self, model: Model) -> Model:
        tables, written, remarks = dict(model.tables), tables_in(self.rows.form), self.typed.remarks
        places = {key_of(place): (*place, "rows") for place in self.rows.tables}
        for key, place in places.items():
            if isinstance(text := written[place[:-1]].get("rows"), str) and text.strip():
                try:
                    tables[key], notes = pasted_rows(text, tables[key])
                    remarks += [Remark(place, "note", sentence(note)) for note in notes]
                except KragtenError as error:
                    remarks.append(Remark(place, "mistake", sentence(str(error))))
        empty = [key for key, data in tables.items() if not data.rows and not self.typed.lacks(places[key])]
        met = {data.one_of for key, data in tables.items() if key not in empty} - {""}
        for key in (key for key in empty if tables[key].one_of not in met):
            others = [own for own, data in tables.items() if data.one_of and data.one_of == tables[key].one_of]
            remarks.append(Remark(places[key], "missing", f"the table {' or '.join(others)}" * bool(others)))
        # The inputs of a table that is not given may stay blank. A model file cannot say that, so the table goes.
        idle = [key for key in empty if any(self.typed.lacks(("inputs", name)) for name in tables[key].inputs)]
        spared = {("inputs", name) for key in idle for name in tables[key].inputs}
        remarks[:] = [one for one in remarks if one.kind != "missing" or one.place[:2] not in spared]
        return model if self.typed.lacks() else without_tables(replace(model, tables=tables), idle)


def _doubts(remarks: Iterable[Remark]) -> list[str]:
    """How text was read must be seen beside the result too. Pasted inputs have become fields, which show it."""
    return [f"In {_name(x.place)}: {x.message}" for x in remarks if x.kind == "note" and x.place[1:]]


def _is_pasted(key: str, entry: object) -> bool:
    return key == "rows" and isinstance(entry, str)


def _name(place: Place) -> str:
    match place:
        case ("data", key, "rows"):
            return f"the table {key}"
        case ("data", *_):
            return "the table of data"
        case ("correlations", a, b):
            return f"r({a}, {b})"
        case ("inputs" | "constants" | "outputs", name, *_):
            return name
    return "k" if place == ("k",) else f"the {place[0]}"
