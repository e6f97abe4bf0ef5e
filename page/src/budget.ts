/** The screen that builds a budget: it hands the form to the package at each change, and shows what comes back. */

import { attempt, save } from "./actions";
import { button, byId, say } from "./dom";
import { run } from "./engine";
import { type Change, showRemarks } from "./fields";
import { onChosen, stemOf } from "./files";
import { drawForm } from "./form";
import type { Entry, Filled, Given } from "./protocol";
import { FRESH, isKept, keysAt, replaceWork, rows, set, work } from "./work";

const [LINE, SAVE_LINE] = ["budget-message", "save-message"];
const PAUSE = 200; // milliseconds after the last keystroke
const text = byId<HTMLTextAreaElement>("model-text");
let edits = 0; // an answer to an earlier state of the form is not shown
let timer = 0;
let current: Filled | undefined;
let pending: Promise<void> = Promise.resolve();

const draw = () => drawForm(() => update({ inputs: String(work.pasted ?? "") }));

function edited({ redraw, undo }: Change): void {
  edits++;
  current = undefined;
  byId("bench").dataset.state = "waiting";
  say(SAVE_LINE);
  say(LINE);
  if (undo) {
    const back = () => {
      replaceWork(undo.work);
      edited({ redraw: true });
    };
    say(LINE, "note", `${undo.what} `, button("Undo", back));
  }
  if (redraw) draw();
  byId("unkept").hidden = isKept;
  clearTimeout(timer);
  timer = setTimeout(update, redraw ? 0 : PAUSE);
}

/** One at a time, so that typing while Python is busy does not pile up work. */
function update(asked: { inputs?: string; mc?: boolean } = {}): Promise<void> {
  clearTimeout(timer);
  const turn = edits;
  pending = pending.then(() => (turn === edits ? workOut(turn, asked.inputs ?? "", asked.mc ?? false) : undefined));
  return pending;
}

async function workOut(turn: number, inputs: string, mc: boolean): Promise<void> {
  const { name, coverage, k, digits, round_up, pasted, text, aside, rows, ...form } = work;
  const options = { coverage, k, digits: Number(digits), round_up: Boolean(round_up), mc };
  try {
    const filled = await run("filled", { form, inputs, options }, mc ? "Monte Carlo" : "Working out the budget");
    if (turn !== edits) return;
    adopt(filled);
    show(filled);
  } catch (error) {
    if (current) say(SAVE_LINE, "note", (error as Error).message);
    else if (turn === edits) showStatus((error as Error).message, "stale");
  }
}

/** Takes over the rows that the equations call for, and draws the form again only if they are others. */
function adopt({ form, steps, outputs, tables, remarks }: Filled): void {
  const shape = () => JSON.stringify([keysAt(["inputs"]), rows()]);
  const before = shape();
  const areKnown = steps.length > 0 || remarks.every(({ kind }) => kind === "missing");
  replaceWork({ ...work, ...form, ...(areKnown && { rows: { steps, outputs, tables } }) });
  const isEntered = remarks.some(({ place, kind }) => kind === "note" && place.join() === "inputs");
  if (isEntered) set(["pasted"]);
  if (isEntered || shape() !== before) draw();
}

function showStatus(words: string, state: "current" | "stale"): void {
  byId("why").textContent = state === "stale" ? words : "";
  byId("statements").textContent = words;
  byId("bench").dataset.state = state;
}

function show(filled: Filled): void {
  current = filled;
  showRemarks(filled.remarks);
  // The package escapes all that a user has typed, and the page's policy lets no script in it run.
  if (filled.html) byId("figures").innerHTML = filled.html;
  showStatus(filled.status, filled.html ? "current" : "stale");
  for (const own of byId("saving").querySelectorAll("button")) own.disabled = !filled.text;
  byId("budget-example").hidden = Boolean(work.equations);
  text.value = String(work.text || filled.text || text.value);
}

function begin(next: Entry): void {
  const undo = work.equations ? { work, what: "The earlier budget was replaced." } : undefined;
  replaceWork(next);
  byId("figures").replaceChildren();
  text.value = "";
  edited({ redraw: true, undo });
}

/** How a laboratory states its results is no part of a model, and stays. */
function load(model: string, blank: boolean, files: Given[] = []): Promise<void> {
  return attempt(LINE, async () => {
    const { form } = await run("form", { model, blank }, "Reading the model", files);
    const stating = Object.entries(work).filter(([key]) => ["coverage", "k", "digits", "round_up"].includes(key));
    begin({ ...form, ...Object.fromEntries(stating), name: stemOf(model) });
  });
}

export function openModel(file: Given): Promise<void> {
  location.hash = "budget";
  return load(file.path, false, [file]);
}

/** With the model file of the form as it is now, also straight after a keystroke. */
function withModel(action: (file: Given, options: Entry) => Promise<void>): () => Promise<void> {
  return async () => {
    if (!current) await update();
    if (!current?.text) return;
    const [file, { options }] = [{ path: `${work.name}.toml`, blob: new Blob([current.text]) }, current];
    await attempt(SAVE_LINE, () => action(file, options));
  };
}

function prepareSaving(): void {
  byId("monte-carlo").onclick = () => update({ mc: true });
  byId("save-model").onclick = withModel(async ({ path, blob }) => save(SAVE_LINE, path, blob));
  byId("save-workbook").onclick = withModel(async (file, options) => {
    const made = await run("workbook", { model: file.path, options }, "Writing and checking the workbook", [file]);
    save(SAVE_LINE, `${stemOf(file.path)}.xlsx`, made.content, made.ok ? "note" : "warning", made.account);
  });
  byId("save-report").onclick = withModel(async (file, options) => {
    const made = await run("budget_report", { model: file.path, options }, "Monte Carlo for the report", [file]);
    save(SAVE_LINE, `${stemOf(file.path)}.html`, made.content);
  });
}

export function prepareBudget(): void {
  const registry = byId<HTMLSelectElement>("registry");
  byId("form").addEventListener("edited", (event) => edited((event as CustomEvent<Change>).detail));
  byId("dismiss").onclick = () => say(LINE);
  byId("start-blank").onclick = () => load(registry.value, true);
  byId("start-example").onclick = () => load(registry.value, false);
  byId("budget-example").onclick = () => load("quam-a1", false);
  byId("start-nothing").onclick = () => begin(FRESH);
  onChosen("open-model", ([file]) => file && openModel(file));
  text.oninput = () => set(["text"], text.value);
  byId("use-text").onclick = () => openModel({ path: `${work.name}.toml`, blob: new Blob([text.value]) });
  prepareSaving();
  edited({ redraw: true });
}
