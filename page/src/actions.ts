/** What a button sets off, with its outcome said in the screen's line for messages. */

import { type Child, say } from "./dom";
import { Cancelled } from "./engine";

export async function attempt(line: string, action: () => Promise<unknown>): Promise<void> {
  say(line);
  try {
    await action();
  } catch (error) {
    say(line, error instanceof Cancelled ? "note" : "error", (error as Error).message);
  }
}

/** The browser decides where it goes. */
export function save(line: string, name: string, content: Blob, tone = "note", ...more: Child[]): void {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 600_000);
  say(line, tone, `${name} is among your downloads. `, ...more);
}
