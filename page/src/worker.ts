/** Runs jobs.py off the page's thread, one job at a time. */

import "./offline";
import type { PyodideInterface } from "pyodide";
import type { FromWorker, Request, ToWorker } from "./protocol";
import { startPython } from "./runtime";

const FOLDER = "/files";
const STAGES = 3;
const IO_ERROR = 29;
const tell = (message: FromWorker) => postMessage(message);
const progress = (done: number, total: number) => tell({ kind: "progress", done, total });

/** A file that has changed or gone since it was chosen cannot be read. To Python that must be an ordinary error. */
function guardReading({ FS }: PyodideInterface): void {
  const operations = FS.filesystems.WORKERFS.stream_ops;
  const read = operations.read;
  operations.read = (...given: unknown[]) => {
    try {
      return read(...given);
    } catch {
      throw new FS.ErrnoError(IO_ERROR);
    }
  };
}

async function started(runtime: Blob): Promise<(request: Request) => FromWorker> {
  let stage = 0;
  const python = await startPython(runtime, () => progress(++stage, STAGES));
  const { FS } = python;
  guardReading(python);
  FS.mkdir(FOLDER);
  python.runPython("import kragten; kragten.model_names()");
  const jobs = python.pyimport("jobs").Jobs(progress);
  return ({ job, text, files }) => {
    // The files are read only, and each is read only when Python opens it.
    FS.mount(FS.filesystems.WORKERFS, { blobs: files.map(({ path, blob }) => ({ name: path, data: blob })) }, FOLDER);
    FS.chdir(FOLDER);
    const reply = jobs.run(job, text);
    const [answer, content] = reply.toJs({ create_pyproxies: false });
    reply.destroy();
    FS.chdir("/");
    FS.unmount(FOLDER);
    return { kind: "done", text: answer, content: content ? new Blob([content]) : undefined };
  };
}

let run: (request: Request) => FromWorker;
self.onmessage = async ({ data }: MessageEvent<ToWorker>) => {
  try {
    if ("runtime" in data) {
      run = await started(data.runtime);
      tell({ kind: "ready" });
    } else tell(run(data));
  } catch (error) {
    console.error(error);
    tell({ kind: "failed", message: String(error).trim().split("\n").at(-1) ?? "" });
  }
};
