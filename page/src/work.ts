/** The budget being worked on, kept in the browser at each change. */

import type { Entry, Place, Rows } from "./protocol";

const KEY = "kragten-budget";
export const FRESH = { name: "budget", coverage: "95.45", digits: "2" };
/** Besides the keys of a model file it has those of FRESH, and k, round_up, pasted, text, aside and rows. */
export let work: Entry = stored();
export let isKept = true;

/** A tab's own comes first, so that two tabs can each have a budget. */
function stored(): Entry {
  try {
    return { ...(JSON.parse(sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY) ?? "null") ?? FRESH) };
  } catch {
    return { ...FRESH };
  }
}

export function replaceWork(next: Entry): void {
  work = next;
  try {
    for (const storage of [sessionStorage, localStorage]) storage.setItem(KEY, JSON.stringify(work));
    isKept = true;
  } catch {
    isKept = false;
  }
}

/** An input may be called `constructor`. */
export function get(place: Place): unknown {
  const step = (entry: unknown, key: string) => (Object.hasOwn(Object(entry), key) ? (entry as Entry)[key] : undefined);
  return place.reduce(step, work);
}

export const entryAt = (place: Place) => Object(get(place)) as Entry;
export const keysAt = (place: Place) => Object.keys(entryAt(place));
export const rows = (): Rows => ({ steps: [], outputs: [], tables: [], ...entryAt(["rows"]) });

/** With no value, the key is removed. Nothing is changed in place, so an earlier `work` stays as it was. */
export function set(place: Place, value?: unknown): void {
  const [parent, key] = [place.slice(0, -1), place.at(-1) as string];
  const old = get(parent);
  const changed: Entry = { ...Object(old), [key]: value };
  if (value === undefined) delete changed[key];
  const next = Array.isArray(old) ? Object.values(changed) : changed;
  if (parent.length) set(parent, next);
  else replaceWork(changed);
}
