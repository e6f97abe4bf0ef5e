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
    const items = [...(event.dataTransfer?.items ?? [])].map(dropped);
    const files = Promise.all(items).then((found) => distinct(found.flat()));
    take(files, event.target as Element);
  });
}

function dropped(item: DataTransferItem & { getAsFileSystemHandle?: () => Promise<FileSystemHandle> }) {
  const [entry, blob] = [item.webkitGetAsEntry(), item.getAsFile()];
  if (!entry?.isDirectory) return blob ? [{ path: blob.name, blob }] : [];
  // On a page from a drive, Chromium can read a folder only by its handle. Firefox has only entries.
  const found = item.getAsFileSystemHandle?.().then((handle) => byHandle(handle, entry.name)) ?? byEntry(entry);
  return found.catch(() => Promise.reject(new Error(`${entry.name}: cannot be read. Try “Choose a folder”.`)));
}

async function byHandle(handle: FileSystemHandle, path: string): Promise<Given[]> {
  if (handle.kind === "file") return [{ path, blob: await (handle as FileSystemFileHandle).getFile() }];
  const found: Given[][] = [];
  for await (const [name, own] of handle as FileSystemDirectoryHandle)
    found.push(await byHandle(own, `${path}/${name}`));
  return found.flat();
}

async function byEntry(entry: FileSystemEntry): Promise<Given[]> {
  if (entry.isFile) {
    const blob = await new Promise<File>((...then) => (entry as FileSystemFileEntry).file(...then));
    return [{ path: entry.fullPath.slice(1), blob }];
  }
  const [reader, found] = [(entry as FileSystemDirectoryEntry).createReader(), [] as Given[][]];
  // A folder gives its entries a hundred at a time.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((...then) => reader.readEntries(...then));
    if (!entries.length) return found.flat();
    found.push(...(await Promise.all(entries.map(byEntry))));
  }
}

/** A browser reads a file only as it was when it was chosen. */
export async function requireUnchanged(files: Given[]): Promise<void> {
  for (const { path, blob } of files) {
    await blob
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => Promise.reject(new Error(`${path} has changed since it was chosen. Choose it again.`)));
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
