"""The draft as the text of a model file, and the figures which that text gives."""

import math
from collections.abc import Sequence

from kragten.audit.formulas.graph import Graph
from kragten.audit.rebuilding.draft import DraftQuantity, ModelDraft
from kragten.audit.rebuilding.names import named
from kragten.common.errors import KragtenError, listed
from kragten.model.file import document_in, parse_model
from kragten.model.writing import to_toml
from kragten.propagation.coverage import Coverage
from kragten.propagation.evaluation import linear_budget
from kragten.propagation.output import Output


def written(
    graph: Graph, draft: ModelDraft, symbols: Sequence[str], name: str = "", remarks: Sequence[str] = ()
) -> tuple[str, dict[str, Output]]:
    """The model file's text, and its outputs that have these `symbols`. `name` is the workbook's."""

    def comment(quantity: DraftQuantity) -> str:
        return ", ".join(filter(None, [graph.book.label(quantity.cell), quantity.comment]))

    quantities = draft.needed_by(symbols)
    names = named(graph, quantities, symbols)
    document = {"title": f"Rebuilt from {name}", "source": f"The formulas of {name}", "assumptions": list(remarks)}
    model = parse_model(document | draft.document(symbols, names, comment), name)
    text = to_toml(model, {names[symbol].name: comment(quantity) for symbol, quantity in quantities.items()})
    found = linear_budget(parse_model(document_in(text), name).measurement(), Coverage.of(None, None))
    outputs = {symbol: found.outputs[names[symbol].name] for symbol in symbols}
    if undefined := [output.name for output in outputs.values() if not math.isfinite(output.value + output.u)]:
        raise KragtenError(f"the law of propagation gives no uncertainty for {listed(undefined)}")
    return text, outputs
