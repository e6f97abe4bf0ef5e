/** The bar at the foot of the page, which says what is being done. */

import { byId } from "./dom";

const PATIENCE = 300; // milliseconds; a shorter job would only make the bar flicker
const bar = byId<HTMLProgressElement>("progress");
const cancel = byId<HTMLButtonElement>("cancel");
let timer = 0;

function show(state: string, text: string): void {
  clearTimeout(timer);
  document.body.dataset.state = state;
  byId("doing").textContent = text;
}

export function begin(label: string, onCancel?: () => void): void {
  bar.removeAttribute("value");
  byId("count").textContent = "";
  cancel.onclick = onCancel ?? null;
  clearTimeout(timer);
  if (onCancel) timer = setTimeout(() => show("working", `${label}…`), PATIENCE);
  else show("starting", `${label}…`);
}

export function advance(done: number, total: number, isCounted: boolean): void {
  if (total < 2) return;
  bar.value = done / total;
  if (isCounted) byId("count").textContent = `${done.toLocaleString("en")} of ${total.toLocaleString("en")}`;
}

export const isLong = () => document.body.dataset.state === "working";
export const end = () => show("ready", "Ready");
export const fail = (message: string) => show("broken", message);
