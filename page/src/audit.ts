/** The screen that audits workbooks. */

import { attempt, save } from "./actions";
import { openModel } from "./budget";
import { button, byId, h, say } from "./dom";
import { abandon, run } from "./engine";
import { nameOf, onChosen, requireUnchanged, stemOf, suffixOf } from "./files";
import type { Audit, Given, Made, Verdict } from "./protocol";

const [LINE, REPORT_LINE] = ["audit-message", "report-message"];
let chosen: Given[] = [];
let master: Given | undefined;
let latest = 0; // of the audits and reports that were asked for; an earlier one is not shown

export function auditFiles(files: Given[] | Promise<Given[]>): Promise<void> {
  const turn = ++latest;
  byId("outcome").hidden = true;
  abandon("verdicts");
  return attempt(LINE, async () => {
    if (files === chosen) await requireUnchanged(chosen);
    chosen = await files;
    if (!chosen.length) throw new Error("There is no file in what was given.");
    const [audit, all] = request(turn);
    await requireUnchanged(master ? [master] : []);
    say(LINE, "note", `Auditing “${audit.paths[0]}”${audit.paths.length > 1 ? " and the others" : ""}…`);
    const found = await run("verdicts", { audit }, "Auditing", all).catch((error) => {
      if (turn === latest) throw error;
    });
    if (!found || turn !== latest) return;
    say(LINE);
    showVerdicts(audit, all, found.tally, found.verdicts);
  });
}

export function setMaster(file?: Given): void {
  master = file;
  byId("master-name").textContent = file?.path ?? "";
  byId("no-master").hidden = !file;
  byId<HTMLTextAreaElement>("named-inputs").disabled = Boolean(file);
  if (chosen.length) auditFiles(chosen);
}

function request(turn: number): [Audit, Given[]] {
  // What is folded away does not count, so that names meant for an earlier workbook do not linger unseen.
  const typed = (id: string) => (byId<HTMLDetailsElement>("naming").open ? byId<HTMLTextAreaElement>(id).value : "");
  const lines = (id: string) => [...(typed(id).match(/\S(.*\S)?/g) ?? [])];
  const paths = [...new Set(chosen.map(({ path }) => path.replace(/\/.*/s, "")))];
  const audit = { run: turn, paths, master: null, result: lines("named-results"), cells: lines("named-inputs") };
  if (!master) return [audit, chosen];
  const identity = ({ path, blob }: Given) => `${nameOf(path)} ${blob.size} ${(blob as File).lastModified}`;
  const twins = chosen.filter((file) => master && identity(file) === identity(master));
  if (twins.length === 1 && twins[0]) return [{ ...audit, master: twins[0].path, cells: [] }, chosen];
  let folder = "master";
  while (paths.includes(folder)) folder += "_";
  const path = paths.includes(master.path) ? `${folder}/${master.path}` : master.path;
  return [{ ...audit, master: path, cells: [] }, [...chosen, { ...master, path }]];
}

function showVerdicts(audit: Audit, files: Given[], tally: string, verdicts: Verdict[]): void {
  const choice = (verdict: Verdict | undefined, ...children: Node[]) => {
    const own = h("button", { type: "button", className: verdict?.level ?? "unjudged" }, ...children);
    own.onclick = () => {
      for (const other of choices) other.ariaCurrent = other === own ? "true" : null;
      return showReport(audit, files, verdict);
    };
    return own;
  };
  const choices = [
    choice(undefined, h("b", {}, "All in one report"), h("span", {}, tally)),
    ...verdicts.map((one) =>
      choice(
        one,
        h("b", {}, one.name),
        h("span", { className: "tag" }, one.title),
        h("span", {}, one.reason.replaceAll(" %", "\u00a0%")),
      ),
    ),
  ];
  byId("verdicts").replaceChildren(...choices.map((own) => h("li", {}, own)));
  byId("outcome").classList.toggle("several", verdicts.length > 1);
  byId("outcome").hidden = false;
  byId("save-json").onclick = () =>
    attempt(REPORT_LINE, async () => {
      save(REPORT_LINE, "audit.json", (await run("audit_json", { audit }, "Writing the findings", files)).content);
    });
  choices[1]?.click();
}

function showReport(audit: Audit, files: Given[], verdict?: Verdict): Promise<void> {
  const [turn, file] = [++latest, verdict?.file ?? null];
  const offer = (id: string, action?: false | (() => Promise<void>)) =>
    Object.assign(byId(id), { disabled: !action, onclick: action ? () => attempt(REPORT_LINE, action) : null });
  offer("save-audit");
  offer("save-annotated", verdict?.audited && (() => saveAnnotated(audit, files, verdict.file)));
  offer("save-rebuilt", verdict?.audited && (() => saveRebuilt(audit, files, verdict.file)));
  showPage();
  return attempt(REPORT_LINE, async () => {
    const report = await run("audit_report", { audit, file }, "Writing the report", files);
    if (turn !== latest) return;
    showPage(report);
    offer("save-audit", async () => save(REPORT_LINE, `${file ? `${stemOf(file)}-` : ""}audit.html`, report.content));
  });
}

/** In a frame of its own that has no access to this page. A new frame adds nothing to the browser's history. */
function showPage(report?: Made): void {
  URL.revokeObjectURL(byId("report").querySelector("iframe")?.src ?? "");
  byId("report").replaceChildren();
  if (!report) return;
  const src = URL.createObjectURL(new Blob([report.content], { type: "text/html" }));
  const frame = h("iframe", { title: "The report", src });
  frame.sandbox.add("allow-scripts");
  byId("report").append(frame);
}

async function saveAnnotated(audit: Audit, files: Given[], file: string): Promise<void> {
  await requireUnchanged(files.filter(({ path }) => path === file));
  const { content } = await run("annotated", { audit, file }, "Marking the cells", files);
  save(REPORT_LINE, `${stemOf(file)}-annotated${suffixOf(file)}`, content);
}

async function saveRebuilt(audit: Audit, files: Given[], file: string): Promise<void> {
  await requireUnchanged(files.filter(({ path }) => path === file));
  const { content, ok, account } = await run("rebuilt", { audit, file }, "Rebuilding the model", files);
  const path = `${stemOf(file)}.toml`;
  const open = button("Open it as a budget", () => openModel({ path, blob: content }));
  save(REPORT_LINE, path, content, ok ? "note" : "warning", open, h("pre", { tabIndex: 0 }, account));
}

function examples(): Given[] {
  const files: Record<string, string> = JSON.parse(byId("examples").textContent);
  const bytes = (text: string) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return Object.entries(files).map(([path, text]) => ({ path, blob: new Blob([bytes(text)]) }));
}

export function prepareAudit(): void {
  onChosen("choose-workbooks", auditFiles);
  onChosen("choose-folder", auditFiles);
  onChosen("choose-master", ([file]) => setMaster(file));
  byId("no-master").onclick = () => {
    setMaster();
    byId("choose-master").focus();
  };
  byId("audit-again").onclick = () => (chosen.length ? auditFiles(chosen) : byId("choose-workbooks").click());
  byId("audit-example").onclick = () => {
    chosen = [];
    setMaster();
    byId<HTMLDetailsElement>("naming").open = false;
    auditFiles(examples());
  };
}
