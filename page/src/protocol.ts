/** What the page, its worker and jobs.py say to each other. */

export type Place = readonly string[];
export type Entry = { [key: string]: unknown };
export type Given = { path: string; blob: Blob };
/** `run` tells two audits of the same paths apart. */
export type Audit = { run: number; paths: string[]; master: string | null; result: string[]; cells: string[] };
export type Verdict = { file: string; name: string; level: string; title: string; reason: string; audited: boolean };
export type Remark = { place: Place; kind: "mistake" | "missing" | "note"; message: string };
export type Rows = { steps: string[]; outputs: string[]; tables: Place[] };
export type Filled = Rows & {
  form: Entry;
  remarks: Remark[];
  status: string;
  html: string;
  text: string | null;
  options: Entry;
};
export type Made = { content: Blob };
type Judged = { ok: boolean; account: string };

/** For each job, what it takes and what it gives. */
export type Jobs = {
  verdicts: [{ audit: Audit }, { tally: string; verdicts: Verdict[] }];
  audit_report: [{ audit: Audit; file: string | null }, Made];
  audit_json: [{ audit: Audit }, Made];
  annotated: [{ audit: Audit; file: string }, Made];
  rebuilt: [{ audit: Audit; file: string }, Made & Judged];
  form: [{ model: string; blank: boolean }, { form: Entry }];
  filled: [{ form: Entry; inputs: string; options: Entry }, Filled];
  workbook: [{ model: string; options: Entry }, Made & Judged];
  budget_report: [{ model: string; options: Entry }, Made];
  template: [{ name: string; example: boolean; ratio: string | null }, Made];
};

export type Request = { job: keyof Jobs; text: string; files: Given[] };
export type ToWorker = { runtime: Blob } | Request;
export type FromWorker =
  | { kind: "progress"; done: number; total: number }
  | { kind: "ready" }
  | { kind: "done"; text: string; content?: Blob }
  | { kind: "failed"; message: string };
