/** The worker as the page sees it: a queue of jobs, of which the one at work can be cancelled. */

import { byId } from "./dom";
import type { FromWorker, Given, Jobs, Request } from "./protocol";
import * as status from "./status";

export class Cancelled extends Error {}
type Waiting = { request: Request; label: string; resolve: (value: never) => void; reject: (error: Error) => void };

const queue: Waiting[] = [];
let worker: Worker | undefined;
let state: "starting" | "idle" | "working" | "broken" = "starting";
let parts: { script: string; runtime: Blob };

/** `label` says what is being done. A refusal of the package is thrown, with its message. */
export function run<J extends keyof Jobs>(job: J, given: Jobs[J][0], label: string, files: Given[] = []) {
  return new Promise<Jobs[J][1]>((resolve, reject) => {
    queue.push({ request: { job, text: JSON.stringify(given), files }, label, resolve, reject });
    advance();
  });
}

/** Ends such a job if it has been at work for a while, since its answer is no longer wanted. */
export function abandon(job: keyof Jobs): void {
  if (queue[0]?.request.job === job && status.isLong()) restart(new Cancelled("Cancelled."));
}

export function start(): void {
  const taken = (id: string, type: string) => {
    const element = byId(id);
    element.remove();
    return new Blob([element.textContent], { type });
  };
  parts = { script: URL.createObjectURL(taken("worker", "text/javascript")), runtime: taken("runtime", "text/plain") };
  restart();
}

/** Python cannot be interrupted from a page on a drive, so a new worker takes the place of the old. */
function restart(error?: Error): void {
  worker?.terminate();
  if (error) queue.shift()?.reject(error);
  state = "starting";
  status.begin("Starting Python in this page");
  try {
    const own = new Worker(parts.script);
    own.onmessage = ({ data }) => own === worker && heard(data);
    own.onerror = ({ message }) => own === worker && heard({ kind: "failed", message: message ?? "" });
    own.postMessage({ runtime: parts.runtime });
    worker = own;
  } catch (cause) {
    heard({ kind: "failed", message: String(cause) });
  }
}

function heard(message: FromWorker): void {
  if (message.kind === "progress") status.advance(message.done, message.total, state === "working");
  else if (message.kind === "failed" && state === "working") {
    restart(new Error(`kragten could not finish this job, and has started afresh. The cause: ${message.message}`));
  } else if (message.kind === "failed") {
    state = "broken";
    status.fail(`Python could not start here. Try a current Chrome, Edge or Firefox. ${message.message}`);
    advance();
  } else {
    if (message.kind === "done") {
      const [{ value, refusal }, job] = [JSON.parse(message.text), queue.shift()];
      if (refusal) job?.reject(new Error(refusal));
      else job?.resolve({ ...value, content: message.content } as never);
    }
    state = "idle";
    status.end();
    advance();
  }
}

function advance(): void {
  const [next] = queue;
  if (state === "broken") for (const job of queue.splice(0)) job.reject(new Error("Python could not start here."));
  else if (state === "idle" && next) {
    state = "working";
    status.begin(next.label, () => restart(new Cancelled("Cancelled.")));
    worker?.postMessage(next.request);
  }
}
