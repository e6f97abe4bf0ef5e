/** Files that are dropped or chosen, each with its path from the folder that was given. */

import { byId } from "./dom";
import type { Given } from "./protocol";

export const nameOf = (path: string) => path.slice(path.lastIndexOf("/") + 1);
export const stemOf = (path: string) => nameOf(path).replace(/(?<=.)\.[^.]*$/, "");
export const suffixOf = (path: string) => nameOf(path).slice(stemOf(path).length);

/** The button `id` opens the file input `id-input`. */
export function onChosen(id: string, take: (files: Given[]) => void): void {
  const input = byId<HTMLInputElement>(`${id}-input`);
  byId(id).onclick = () => input.click();
  input.onchange = () => {
    const files = [...(input.files ?? [])].map((blob) => ({ path: blob.webkitRelativePath || blob.name, blob }));
    input.value = ""; // so that the same file can be chosen again, once it is mended
    take(distinct(files));
  };
}

export function onDropped(take: (files: Promise<Given[]>, target: Element) => void): void {
  const hasFiles = (event: DragEvent) => Boolean(event.dataTransfer?.types.includes("Files"));
  addEventListener("dragover", (event) => {
    if (hasFiles(event)) event.preventDefault();
    document.body.classList.toggle("dragging", hasFiles(event));
  });
  addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
  addEventListener("drop", (event) => {
    document.body.classList.remove("dragging");
    if (!hasFiles(event)) return;
    event.preventDefault();
    const items = [...(event.dataTransfer?.items ?? [])].map((item) => {
      const [entry, blob] = [item.webkitGetAsEntry(), item.getAsFile()];
      return entry?.isDirectory ? inside(entry) : blob ? [{ path: blob.name, blob }] : [];
    });
    const files = Promise.all(items).then((found) => distinct(found.flat()));
    take(files, event.target as Element);
  });
}

async function inside(entry: FileSystemEntry): Promise<Given[]> {
  const path = entry.fullPath.slice(1);
  const asked = <T>(ask: (resolve: (found: T) => void, reject: () => void) => void) =>
    new Promise<T>((resolve, reject) => ask(resolve, () => reject(new Error(`${path}: cannot be read`))));
  if (entry.isFile)
    return [{ path, blob: await asked<File>((...then) => (entry as FileSystemFileEntry).file(...then)) }];
  const [reader, found] = [(entry as FileSystemDirectoryEntry).createReader(), [] as Given[]];
  // A folder gives its entries a hundred at a time.
  for (;;) {
    const entries = await asked<FileSystemEntry[]>((...then) => reader.readEntries(...then));
    if (!entries.length) return found;
    for (const own of entries) found.push(...(await inside(own)));
  }
}

/** Files from several folders may have one name, and none must take the place of another. */
function distinct(files: Given[]): Given[] {
  const taken = new Set<string>();
  return files.map(({ path, blob }) => {
    const suffix = suffixOf(path);
    let own = path;
    for (let n = 2; taken.has(own); n++) own = `${path.slice(0, path.length - suffix.length)} (${n})${suffix}`;
    taken.add(own);
    return { path: own, blob };
  });
}
