"""A model's form with nothing measured in it."""

from kragten.forms.remarks import tables_in
from kragten.forms.typed import FIGURES
from kragten.model.binding import defaults_of
from kragten.model.fields import Document
from kragten.model.model import Model
from kragten.model.quantities import RESPONSES
from kragten.model.writing import input_entry, to_document


def blank_form(model: Model) -> Document:
    """The form with each input's way of stating but no figures. What a table need not give keeps its default."""
    form, defaults = to_document(model), defaults_of(model)
    form.pop("example", None)
    for name, x in model.inputs.items():
        entry = input_entry(defaults.get(name, x))
        is_kept = name in defaults and not x.estimate
        form["inputs"][name] = entry if is_kept else _blank(entry | ({RESPONSES: ""} if x.is_read else {}))
    for partners in form.get("correlations", {}).values():
        partners.update(dict.fromkeys(partners, ""))
    for table in tables_in(form).values():
        table["rows"] = ""
    return form


def _blank(entry: Document) -> Document:
    components = {name: _blank(own) for name, own in entry.get("components", {}).items()}
    parts = {"components": components} if "components" in entry else {}
    # Degrees of freedom may stay unstated, and a t distribution goes with them.
    unstated = {"dof", "distribution"} if entry.get("distribution") == "t" else {"dof"}
    return {key: "" if key in FIGURES else x for key, x in entry.items() if key not in unstated} | parts
