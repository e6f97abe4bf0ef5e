"""A model that is still being typed."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kragten


def form(equations="y = a * b", **rest):
    inputs = {"a": {"value": "2", "u": "0.03"}, "b": {"value": "4", "u": "0.08"}} | rest.pop("inputs", {})
    return {"equations": equations, "inputs": inputs, **rest}


def curve(rows, responses="2"):
    return {
        "equations": "y = c",
        "inputs": {"c": {"read": "A", "against": "x", "responses": responses}},
        "data": {"columns": {"x": {"unit": "mg/L"}, "A": {}}, "rows": rows},
    }


def remarks(filled, kind):
    return {".".join(one.place): one.message for one in filled.remarks if one.kind == kind}


def test_typed_figures_give_the_closed_form():
    output = kragten.form_budget(form(correlations={"a": {"b": "0,5"}}), k="3", digits=1, round_up=True).budget["y"]
    assert output.u == pytest.approx(math.sqrt(0.12**2 + 0.16**2 + 0.12 * 0.16))
    assert output.statement == "y = (8.0 ± 0.8), k = 3.00"


@pytest.mark.parametrize("name", kragten.model_names())
def test_a_model_goes_through_its_form_unchanged(name):
    filled = kragten.form_budget(json.loads(json.dumps(kragten.model_form(name))))
    assert filled.budget.outputs == kragten.budget(name).outputs
    assert filled.budget.warnings == kragten.budget(filled.text, **filled.options).warnings
    blank = kragten.form_budget(kragten.model_form(name, blank=True))
    assert ({one.kind for one in blank.remarks}, blank.budget, blank.text) == ({"missing"}, None, None)


def test_a_blank_form_has_none_of_the_figures_of_the_example():
    blank = kragten.model_form("quam-a5", blank=True)
    assert not any(figure in json.dumps(blank) for figure in ("0.0712", "330.34", "1.96", "0.995", "0.028", "guide."))
    assert blank["inputs"]["d"]["value"] == 1
    assert kragten.model_form("quam-a5")["data"]["rows"][0] == [0.1, 0.028]


def test_rows_come_and_go_with_the_equations_but_what_is_typed_stays():
    first = kragten.form_budget({"equations": "V = pi * r^2 * h\nrho = m / V"})
    assert (list(first.form["inputs"]), first.steps, first.outputs) == (["r", "h", "m"], ("V", "rho"), ("rho",))
    first.form["inputs"]["h"]["value"] = "5"
    second = kragten.form_budget(first.form | {"equations": "rho = m / V"})
    assert (list(second.form["inputs"]), second.status) == (["h", "m", "V"], "Still to be filled in: h, m, V.")


@pytest.mark.parametrize(
    ("entry", "value", "u"),
    [
        ({"value": "−1,5e3", "u": "±2 %"}, -1500, 30),
        ({"value": "1.234", "U": "0,5", "k": "2"}, 1.234, 0.25),
        ({"value": "1,234", "U": "0,5", "k": "2"}, 1.234, 0.25),
        ({"value": "1\u00a0234,5", "u": "0,5 * b"}, 1234.5, 2),
        ({"value": "2", "u": "45 mg", "unit": "g", "dof": "∞", "description": ""}, 2, 0.045),
        ({"lower": "1", "upper": "3"}, 2, 3**-0.5),
        ({"values": "1\t2\r\n3\n"}, 2, 3**-0.5),
        ({"values": "1, 2; 3"}, 2, 3**-0.5),
        ({"values": "100 101\n102"}, 101, 3**-0.5),
        ({"value": "1", "components": {"p": {"u": "3"}, "q": {"sd": "8", "n": "4"}}}, 1, 5),
    ],
)
def test_ways_of_typing(entry, value, u):
    line = kragten.form_budget(form(inputs={"a": entry})).budget["y"].budget[0]
    assert (line.value, line.u) == pytest.approx((value, u))


@pytest.mark.parametrize(
    ("typed", "place", "words"),
    [
        (form("y = a * (b"), "equations", "bracket"),
        (form("y = a / (b - 4)"), "equations", "undefined"),
        (form("y = z\nz = y + a + b"), "equations", "cycle"),
        (form("y = a * b\na = 3"), "equations", "defined twice"),
        ({"equations": "y = 4"}, "equations", "no input"),
        (form(inputs={"a": {"value": "1,234", "u": "0.1"}}), "inputs.a.value", "ambiguous"),
        (form(inputs={"a": {"value": "nan", "u": "0.1"}}), "inputs.a.value", "not a number"),
        (form(inputs={"a": {"value": "1", "u": "-1"}}), "inputs.a.u", "u is negative"),
        (form(inputs={"a": {"value": "1", "U": "1", "k": "0"}}), "inputs.a.k", "k must be positive"),
        (form(inputs={"a": {"value": "-1", "u": "1", "above": 0}}), "inputs.a.value", "must be positive"),
        (form(inputs={"a": {"value": "1", "u": "2 * span"}}), "inputs.a", "'span' is not an input"),
        (form(inputs={"a": {"values": "1"}}), "inputs.a.values", "at least two"),
        (form(inputs={"a": {"values": "1,2,3"}}), "inputs.a.values", "not a number"),
        (form(inputs={"a": {"value": "1", "components": {"p": {"u": "-1"}}}}), "inputs.a.components.p.u", "negative"),
        (form(correlations={"a": {"b": "2"}}), "correlations.a.b", "between -1 and 1"),
        (form(outputs={"y": {"tolerance": {"upper": "9"}}}), "outputs.y", "needs a decision rule"),
        (form(outputs={"y": {"tolerance": {"upper": "x"}}}), "outputs.y.tolerance.upper", "not a number"),
        (form(outputs={"y": {"lod": "0"}}), "outputs.y.lod", "positive"),
        (curve("1\t1\n2\tlow\n3\t3"), "data.rows", "row 2, column A"),
        (curve("conc\tsignal\n1\t1\n2\t2"), "data.rows", "with no headings"),
        (curve("1\t1"), "data.rows", "point"),
    ],
)
def test_a_mistake_is_at_its_field(typed, place, words):
    filled = kragten.form_budget(typed)
    [(found, message)] = remarks(filled, "mistake").items()
    assert (found, filled.budget, filled.to_html()) == (place, None, "")
    assert words.lower() in message.lower()


def test_the_status_has_the_decision_and_counts_the_warnings():
    outputs = {"y": {"tolerance": {"lower": "", "upper": "8,3"}, "rule": "guarded", "guard_band": "1,64 u"}}
    filled = kragten.form_budget(form(outputs=outputs, inputs={"c": {"value": "1", "u": "0"}}))
    assert filled.status == "y = (8.00 ± 0.40), k = 2.00: fail (1 warning)"


@pytest.mark.parametrize("typed", ["y = x", {"inputs": {"a": 5}}, {"data": {"columns": []}}, {"outputs": ["y"]}])
def test_what_is_no_form_is_refused(typed):
    with pytest.raises(kragten.KragtenError, match="expected a table"):
        kragten.form_budget(typed)


def test_a_coverage_that_cannot_be():
    assert list(remarks(kragten.form_budget(form(), coverage="5"), "mistake")) == ["coverage"]
    assert list(remarks(kragten.form_budget(form(), k=""), "missing")) == ["k"]


@pytest.mark.parametrize(
    "rows",
    [
        "1\t1.5\n2\t2.5\n3\t3.5\n",
        "1 1,5\n2 2,5\n\n3 3,5",
        "1;1,5\n2;2,5\n3;3,5",
        "Standards of 2026\t\nA\tx / (µg/L)\r\n1.5\t1000\r\n2.5\t2000\r\n3.5\t3000\r\n",
        [[1, 1.5], [2, 2.5], [3, 3.5]],
    ],
)
def test_pasted_rows(rows):
    assert kragten.form_budget(curve(rows)).budget["y"].value == pytest.approx(1.5)


def test_what_is_left_out_of_pasted_rows_is_said():
    filled = kragten.form_budget(curve("x\tA\tnote\n1\t1.5\tnew\n2\t2.5\n3\t3.6\n"))
    assert remarks(filled, "note") == {"data.rows": "These columns are not used: note."}
    assert "In the table of data: These columns are not used: note." in filled.to_html()


def test_of_optional_tables_one_is_enough():
    blank = kragten.model_form("top-down", blank=True)
    results = [198.4, 203.1, 200.6, 195.2]
    blank["data"]["control"]["rows"] = "\n".join(map(str, results))
    assert kragten.form_budget(blank).status == "Still to be filled in: the table pt or reference or recovery."
    blank["data"]["pt"]["rows"] = "83\t81\t8.1\t31\n75\t73\t5.11\t36"
    pt = {"result": [83, 75], "assigned": [81, 73], "sd": [8.1, 5.11], "labs": [31, 36]}
    expected = kragten.budget("top-down", data={"control": {"result": results}, "pt": pt})
    assert kragten.form_budget(blank).budget.outputs == expected.outputs
    blank["data"]["reference"]["rows"] = "11.9\n11.7"
    assert kragten.form_budget(blank).status == "Still to be filled in: certified."


def test_pasted_inputs_replace_their_rows_and_lend_no_figure():
    filled = kragten.form_budget(form(), "name\tvalue\tu\na\t5\t0,1\nr(a,b)\t1\t\n")
    assert (filled.budget["y"].value, filled.budget["y"].u) == pytest.approx((20, 0.4 + 0.4))
    for table in ("name\tvalue\tu\na\t5\t\n", "name\tvalue\tu\nz\t5\t1\n", "5\t1"):
        refused = kragten.form_budget({"equations": "y = a"}, table)
        assert (list(remarks(refused, "mistake")), refused.form["inputs"]["a"]["value"]) == (["inputs"], "")


def test_monte_carlo_gives_a_result_where_there_is_no_derivative():
    typed = {"equations": "y = sqrt(a^2)", "inputs": {"a": {"value": "0", "u": "1"}}}
    linear, simulated = kragten.form_budget(typed), kragten.form_budget(typed, mc=True)
    assert (linear.budget, bool(linear.text)) == (None, True)
    assert simulated.budget["y"].monte_carlo.mean == pytest.approx(math.sqrt(2 / math.pi), rel=0.02)


TEXT = st.text("0123456789.,-+e %\t\n;abxy=*/(^\"'<\\∞", max_size=12)


@settings(max_examples=300)
@given(st.sampled_from(["quam-a5", "ea-s2", "gum-h2", "top-down", "sr-delta"]), st.data())
def test_nothing_that_is_typed_raises(name, data):
    def fields(entry):
        for key, x in entry.items():
            yield from fields(x) if isinstance(x, dict) else [(entry, key)]

    typed = kragten.model_form(name)
    entry, key = data.draw(st.sampled_from(list(fields(typed))))
    entry[key] = data.draw(TEXT)
    filled = kragten.form_budget(typed, data.draw(st.just("") | TEXT))
    assert bool(filled.budget) == bool(filled.to_html()) != any(one.kind != "note" for one in filled.remarks)
