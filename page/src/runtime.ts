/** Starts Python from the bytes that tools/page/runtime.py has packed. */

import { loadPyodide, type PyodideInterface } from "pyodide";
import createPyodideModule from "pyodide/pyodide.asm.mjs";

const ORIGIN = "embedded:/";

/** A line of JSON with each file's path and size, and then their bytes; gzipped, and in base64. */
async function unpacked(runtime: Blob): Promise<Map<string, Uint8Array<ArrayBuffer>>> {
  const text = atob(await runtime.text());
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  let end = bytes.indexOf(10) + 1;
  const sizes: [string, number][] = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  return new Map(
    sizes.map(([path, size]) => {
      end += size;
      return [path, bytes.subarray(end - size, end)];
    }),
  );
}

export async function startPython(runtime: Blob, step: () => void): Promise<PyodideInterface> {
  const files = await unpacked(runtime);
  step();
  // Pyodide asks for its parts by address. They are all here, and nothing else is to be had.
  globalThis.fetch = async (address) => {
    const content = files.get(String(address).replace(ORIGIN, ""));
    if (!content) throw new Error(`${address} is not in this page`);
    return new Response(content, { headers: { "Content-Type": "application/wasm" } });
  };
  const lockFileContents = new TextDecoder().decode(files.get("pyodide-lock.json"));
  const python = await loadPyodide({ indexURL: ORIGIN, packageBaseUrl: ORIGIN, lockFileContents, createPyodideModule });
  step();
  const site: string = python.runPython("import site; site.getsitepackages()[0]");
  for (const [path, content] of files) {
    if (!path.startsWith("site/")) continue;
    const target = site + path.slice("site".length);
    python.FS.mkdirTree(target.slice(0, target.lastIndexOf("/")));
    python.FS.writeFile(target, content);
  }
  python.runPython("import importlib; importlib.invalidate_caches()");
  return python;
}
