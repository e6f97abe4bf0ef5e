/** An input's row, with the fields that its way of being stated has. */

import { type Child, h } from "./dom";
import { area, choice, editButton, line, more, optional, part, placed, remover } from "./fields";
import type { Entry, Place } from "./protocol";
import { entryAt, get, keysAt, set } from "./work";

const [SHAPE = ""] = DECLARED.bounded;
const AMOUNTS = Object.entries(DECLARED.statements).map(([key, { title, parameter, isBounded }]) => {
  const more = { ...(parameter && { [parameter]: "" }), ...(isBounded && { distribution: SHAPE }) };
  return [key, { words: title, blank: { value: "", [key]: "", ...more } }] as const;
});
/** Each is known by its key in a model file, and the first that an entry has counts. */
const STATEMENTS: Record<string, { words: string; blank: Entry }> = {
  read: { words: "Read off a curve", blank: { read: "y", against: "x", responses: "" } },
  against: { words: "Fitted to the data", blank: {} },
  mean: { words: "Mean of the data", blank: {} },
  values: { words: "Repeated readings", blank: { values: "" } },
  lower: { words: "Lower and upper limit", blank: { lower: "", upper: "", distribution: SHAPE } },
  ...Object.fromEntries(AMOUNTS),
  u_rel: { words: "Relative standard u", blank: { value: "", u_rel: "" } },
  components: { words: "Several components", blank: { value: "", components: {} } },
};
const OF_A_COMPONENT = [...new Set(["u", "u_rel", ...Object.keys(DECLARED.statements)])];
const OF_AN_INPUT = [...OF_A_COMPONENT, "lower", "values", "components"];
const FIGURES = { lower: "Lower", upper: "Upper", u_rel: "u ÷ value", ...DECLARED.symbols };
const HINTS: Record<string, string> = {
  u: "0 if exact",
  u_rel: "0.2 %",
  U: "0.04 or 1 %",
  half_width: "0.1 or 1 %",
  beta: "top ÷ base",
};
const isBounded = (kind: string) => "distribution" in (STATEMENTS[kind]?.blank ?? {});
const LABELS = ["unit", "description", "group", "source", "above", "below", "difference", "unit_of"];

const kindOf = (entry: Entry) => Object.keys(STATEMENTS).find((key) => key in entry) ?? "u";
const firstRead = () => Object.values(entryAt(["inputs"])).find((own) => "read" in Object(own));
const only = (entry: Entry, keep: (key: string) => boolean) =>
  Object.fromEntries(Object.entries(entry).filter(([key]) => keep(key)));

/** What was typed is put aside, and comes back if the same way is chosen again. */
function restate(place: Place, kind: string): void {
  const [entry, aside] = [entryAt(place), ["aside", JSON.stringify(place)]];
  set(
    [...aside, kindOf(entry)],
    only(entry, (key) => !LABELS.includes(key)),
  );
  const other = kind === "read" && firstRead();
  const curve = only(Object(other), (key) => ["read", "against", "table"].includes(key));
  const blank = only({ ...STATEMENTS[kind]?.blank, ...curve }, (key) => key !== "value" || place.length === 2);
  const next = (get([...aside, kind]) ?? blank) as Entry;
  set(place, { ...next, ...only(entry, (key) => LABELS.includes(key) || (key === "value" && key in next)) });
}

function distribution(place: Place, names: string[]): HTMLElement {
  const texts = Object.fromEntries(names.map((name) => [name, name || "normal, or t with ν"]));
  return choice([...place, "distribution"], "Distribution", texts, undefined, (name) => {
    set([...place, "distribution"], name || undefined);
    for (const key of Object.values(DECLARED.distributions)) {
      if (key) set([...place, key], key === DECLARED.distributions[name] ? "" : undefined);
    }
  });
}

function statement(place: Place, kinds: string[]): Child[] {
  const [entry, kind] = [entryAt(place), kindOf(entryAt(place))];
  const offered = [...new Set([...kinds, ...keysAt(["aside", JSON.stringify(place)]), kind])];
  const texts = Object.fromEntries(offered.map((key) => [key, STATEMENTS[key]?.words ?? key]));
  const isPooled = (key: string) => key === "sd" && kind !== "sd";
  const figures = Object.entries(FIGURES).filter(([key]) => key in entry && !isPooled(key));
  return [
    choice([...place, "stated"], "Stated as", texts, kind, (next) => restate(place, next)),
    ...figures.map(([key, label]) =>
      line([...place, key], label, { hint: HINTS[key], width: label.length === 1 && !HINTS[key] ? "slim" : undefined }),
    ),
    isBounded(kind) && distribution(place, DECLARED.bounded),
    "values" in entry && area([...place, "values"], "Readings", { hint: "Paste them from Excel, or type them" }),
    kind === "read" && area([...place, "responses"], "The sample's responses", { hint: "One or more" }),
  ];
}

/** What is seldom needed. It is open where it holds something that bears on the result. */
function further(place: Place, ...own: Child[]): HTMLElement {
  const [entry, kind] = [entryAt(place), kindOf(entryAt(place))];
  const hasReadings = ["values", "mean"].includes(kind);
  const hasAmount = [...OF_A_COMPONENT, "lower"].includes(kind);
  const isShaped = hasAmount && !isBounded(kind);
  const isOpen = "dof" in entry || "paired" in entry || (hasReadings && "sd" in entry);
  const details = more(
    place,
    "More",
    (isOpen && entry.dof !== "inf") || (isShaped && ![undefined, "t"].includes(entry.distribution as string)),
    line([...place, "description"], "Description", { optional: true, width: "wide" }),
    line([...place, "source"], "Source of the figures", {
      optional: true,
      width: "wide",
      hint: "A certificate's number",
    }),
    hasReadings && optional([...place, "sd"], "Pooled SD"),
    (hasAmount || hasReadings) && optional([...place, "dof"], "Degrees of freedom ν"),
    isShaped && distribution(place, ["", ...Object.keys(DECLARED.distributions)]),
    kind === "values" && optional([...place, "paired"], "Observed together as", "A shared label"),
    ...own,
  );
  return Object.assign(details, { className: "more" });
}

function heading(place: Place, name: string): HTMLElement {
  const description = h("span", { className: "aside" }, String(get([...place, "description"]) ?? ""));
  return h("div", { className: "heading" }, h("b", {}, name), description, remover(place, name));
}

function components(place: Place): HTMLElement {
  const name = placed(
    [...place, "+"],
    h("input", { placeholder: "Such as calibration", ariaLabel: "The component's name" }),
  );
  const add = editButton("Add a component", () => {
    const own = [...place, name.value.trim()];
    if (name.value.trim() && !get(own)) set(own, { u: "" });
  });
  name.onkeydown = ({ key }) => void (key === "Enter" && add.click());
  const rows = keysAt(place).map((key) => {
    const own = [...place, key];
    return part(own, key, heading(own, key), ...statement(own, OF_A_COMPONENT), further(own));
  });
  return placed(place, h("div", { className: "components" }, ...rows, h("p", {}, name, " ", add)));
}

export function inputRow(name: string): HTMLElement {
  const place = ["inputs", name];
  const entry = entryAt(place);
  const mayBeRead = firstRead() || !get(["data"]) || keysAt(["data", "columns"]).join() === "x,y";
  const takesComponents = ["values", "sd", "read", "mean"].includes(kindOf(entry)) && !entry.components;
  return part(
    place,
    name,
    heading(place, name),
    "value" in entry && line([...place, "value"], "Value"),
    line([...place, "unit"], "Unit", { optional: true, width: "slim" }),
    ...statement(place, mayBeRead ? [...OF_AN_INPUT, "read"] : OF_AN_INPUT),
    further(place, takesComponents && editButton("Add further components", () => set([...place, "components"], {}))),
    "components" in entry && components([...place, "components"]),
  );
}
