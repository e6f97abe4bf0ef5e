/** Draws the form of a budget from the work. */

import { button, byId, type Child, h } from "./dom";
import { area, choice, editButton, line, more, optional, part, placed, remover, tick } from "./fields";
import { inputRow } from "./inputs";
import type { Place } from "./protocol";
import { entryAt, get, keysAt, rows, set, work } from "./work";

const RULES = { "": "", ...DECLARED.rules };
const FITS = { "": "a straight line", origin: "a line through 0", quadratic: "a quadratic" };
const hint = (text: string) => h("p", { className: "aside" }, text);
const section = (title: string, ...children: Child[]) => h("section", {}, h("h2", {}, title), ...children);
const lines = (place: Place) => [get(place) ?? ""].flat().join("\n");

function removable(place: Place, name: string, field: HTMLElement): HTMLElement {
  return h("div", { className: "removable" }, field, remover(place, name));
}

function model(): HTMLElement {
  const own = editButton("The figures are now my own", () => set(["example"]));
  return section(
    "Model",
    Boolean(work.example) && h("p", { className: "message warning" }, `An example: ${work.example} `, own),
    part([], "Title", line(["title"], "Title", { width: "wide" })),
    part(
      ["equations", ""],
      "Equations",
      area(["equations"], "Equations, one on each line", { hint: "V = pi * d^2 / 4 * h\nrho = m / V" }),
      hint("Write + − * / ^, brackets, and functions such as sqrt, exp, ln, log10 and sin."),
    ),
    Boolean(work.implicit) &&
      part(
        ["implicit"],
        "Implicit equations",
        ...keysAt(["implicit"]).map((i) =>
          area(["implicit", i, "equations"], `Solved for ${keysAt(["implicit", i, "start"]).join(", ")}`),
        ),
      ),
    tick(["units"], "Convert units inside the equations", work.units === "convert", (on) =>
      set(["units"], on ? "convert" : undefined),
    ),
    more(
      [],
      "Source and assumptions, for the report",
      false,
      line(["source"], "Source", { width: "wide" }),
      area(["assumptions"], "Assumptions, one on each line", { text: lines(["assumptions"]) }),
    ),
  );
}

function inputs(enter: () => void): HTMLElement {
  const names = keysAt(["inputs"]);
  const pasted = area(["pasted"], "A table with headings", { hint: "name\tvalue\tu\tunit\nm\t100.28\t0.05\tmg" });
  const paste = more([], "Paste the inputs from Excel", Boolean(work.pasted), pasted, button("Enter these", enter));
  if (!names.length) return section("Inputs", hint("A row appears here for each input that the equations name."));
  return section("Inputs", ...names.map(inputRow), part(["inputs"], "Pasted inputs", paste));
}

function table(place: Place): HTMLElement {
  const [entry, columns] = [entryAt(place), keysAt([...place, "columns"])];
  const given = Array.isArray(entry.rows) && entry.rows.length ? [columns, ...entry.rows] : [];
  const text = typeof entry.rows === "string" ? entry.rows : given.map((row) => row.join("\t")).join("\n");
  const described = columns.map((name) => {
    const about = ["description", "unit"].map((key) => get([...place, "columns", name, key])).filter(Boolean);
    return about.length ? `${name} (${about.join(", ")})` : name;
  });
  const isCurve = Object.values(entryAt(["inputs"])).some((x) => Object(x).against && Object(x).table === place[1]);
  const label = [place[1], entry.description].filter(Boolean).join(": ") || (isCurve ? "The standards" : "The rows");
  return part(
    place,
    label,
    area([...place, "rows"], label, { text, hint: "Paste the cells from Excel" }),
    hint(`Columns: ${described.join("; ")}. With no headings, they are taken in this order.`),
    isCurve && choice([...place, "fit"], "The curve is", FITS),
    isCurve && optional([...place, "weights"], "Weights", `1/${columns[0]}^2`),
  );
}

function constants(): Child {
  const fields = keysAt(["constants"]).map((name) => {
    const { unit, description } = entryAt(["constants", name]);
    const field = line(["constants", name, "value"], unit ? `${name}, ${unit}` : name);
    return Object.assign(removable(["constants", name], name, field), { title: description ?? "" });
  });
  return fields.length > 0 && section("Constants", part(["constants"], "Constants", ...fields));
}

function correlations(): Child {
  const names = keysAt(["inputs"]);
  const picker = (ariaLabel: string, chosen: number) =>
    h("select", { ariaLabel }, ...names.map((name, i) => h("option", { selected: i === chosen }, name)));
  const [first, second] = [picker("First input", 0), picker("Second input", 1)];
  const add = () => {
    const [a, b] = [first.value, second.value];
    if ((get(["correlations", a, b]) ?? get(["correlations", b, a])) === undefined) set(["correlations", a, b], "");
  };
  const pairs = keysAt(["correlations"]).flatMap((a) =>
    keysAt(["correlations", a]).map((b) => {
      const [place, name] = [["correlations", a, b], `r(${a}, ${b})`];
      return removable(place, name, line(place, name));
    }),
  );
  const adder = h(
    "p",
    {},
    first,
    " ",
    second,
    " ",
    placed(["correlations", "+", ""], editButton("Add this pair", add)),
  );
  return (
    (names.length > 1 || pairs.length > 0) &&
    section("Correlations", part(["correlations"], "Correlations", ...pairs, adder))
  );
}

function output(name: string): HTMLElement {
  const place = ["outputs", name];
  const row = part(
    place,
    `Result ${name}`,
    h("div", { className: "heading" }, h("b", {}, name)),
    optional([...place, "unit"], "Unit"),
    line([...place, "description"], "Description", { optional: true, width: "grown" }),
    more(
      place,
      "Tolerance, decision rule and limits of detection",
      keysAt(place).some((key) => ["tolerance", "rule", "lod", "loq"].includes(key)),
      optional([...place, "tolerance", "lower"], "Lower limit"),
      optional([...place, "tolerance", "upper"], "Upper limit"),
      choice([...place, "rule"], "Decision rule", RULES),
      optional([...place, "guard_band"], "Guard band", "U"),
      optional([...place, "lod"], "Detection limit"),
      optional([...place, "loq"], "Quantification limit"),
    ),
  );
  // Until one of them is touched, the results are simply the ends of the equations.
  row.addEventListener("input", fixOutputs, { capture: true });
  return row;
}

function fixOutputs(): void {
  for (const name of rows().outputs) set(["outputs", name], entryAt(["outputs", name]));
}

function results(): Child {
  const { steps, outputs } = rows();
  const box = (name: string) =>
    tick(["outputs", name, "shown"], name, outputs.includes(name), (on) => {
      fixOutputs();
      if (!on) set(["aside", "outputs", name], get(["outputs", name]));
      set(["outputs", name], on ? entryAt(["aside", "outputs", name]) : undefined);
      set(
        ["rows", "outputs"],
        steps.filter((step) => get(["outputs", step])),
      );
    });
  const ticks = steps.length > 1 && more([], "Which quantities are results", steps.length < 7, ...steps.map(box));
  return steps.length > 0 && section("Results", ticks, ...outputs.map(output));
}

function stating(): HTMLElement {
  const key = "k" in work ? "k" : "coverage";
  const restate = (next: string) => {
    set([key]);
    set([next], next === "k" ? "2" : "95.45");
  };
  const fields = [
    choice(["covered"], "Coverage", { coverage: "by a probability", k: "by a fixed k" }, key, restate),
    line([key], key === "k" ? "k" : "Probability, %"),
    choice(["digits"], "Digits of U", { 1: "1", 2: "2" }),
    tick(["round_up"], "Round U up", Boolean(work.round_up), (on) => set(["round_up"], on)),
  ];
  return section("Statement", part([], "Statement", ...fields, hint("These are not part of the model file.")));
}

/** The control that has the focus keeps it, and its caret. If it is gone, the one that comes in its place gets it. */
export function drawForm(enter: () => void): void {
  const controls = () => [
    ...byId("form").querySelectorAll<HTMLInputElement>("input, select, textarea, button, summary"),
  ];
  const active = document.activeElement as HTMLInputElement;
  const [index, place] = [controls().indexOf(active), active.dataset.place];
  const { selectionStart, selectionEnd, scrollTop } = active;
  const { tables } = rows();
  const sections = [model(), inputs(enter), tables.length > 0 && section("Data", ...tables.map(table))];
  byId("form").replaceChildren(h("div", {}, ...sections, constants(), correlations(), results(), stating()));
  const twin = controls().find((control) => place && control.dataset.place === place);
  (twin ?? controls()[index])?.focus({ preventScroll: true });
  if (twin && typeof selectionStart === "number") twin.setSelectionRange(selectionStart, selectionEnd);
  twin?.scrollTo(0, scrollTop);
}
