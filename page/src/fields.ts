/** Controls that are tied to a place in the work, and the remarks that are shown at them. */

import { button, byId, type Child, h } from "./dom";
import type { Place, Remark } from "./protocol";
import { get, set, work } from "./work";

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
export type Options = { hint?: string; optional?: boolean; width?: "wide" | "grown" | "slim"; text?: string };
export type Change = { redraw?: boolean; undo?: { work: typeof work; what: string } };
const opened = new Set<string>();

export const changed = (detail: Change = {}) => byId("form").dispatchEvent(new CustomEvent("edited", { detail }));

export function placed<T extends HTMLElement>(place: Place, element: T): T {
  element.dataset.place = JSON.stringify(place);
  return element;
}

function labelled(place: Place, label: string, control: Control, width = ""): HTMLElement {
  return h("label", { className: `field ${width}` }, h("span", {}, label), placed(place, control));
}

function typed(place: Place, label: string, control: HTMLInputElement | HTMLTextAreaElement, options: Options) {
  const value = options.text ?? [get(place) ?? ""].flat().join(" ");
  Object.assign(control, { value, placeholder: options.hint ?? "", spellcheck: false, autocomplete: "off" });
  // A figure or a formula is never cut off.
  const fit = () =>
    control.style.setProperty("--letters", String(control.value.length || 0.8 * control.placeholder.length));
  fit();
  control.oninput = () => {
    fit();
    set(place, options.optional && !control.value.trim() ? undefined : control.value);
    changed();
  };
  return labelled(place, label, control, options.width);
}

export const line = (place: Place, label: string, options: Options = {}) => typed(place, label, h("input"), options);

/** Its key is removed when it is emptied. */
export const optional = (place: Place, label: string, hint = "") => line(place, label, { optional: true, hint });

/** It keeps the tabs and line ends of what is pasted. */
export const area = (place: Place, label: string, options: Options = {}) =>
  typed(place, label, h("textarea", { rows: 3 }), { width: "wide", ...options });

export function choice(
  place: Place,
  label: string,
  texts: Record<string, string>,
  current?: string,
  take?: (key: string) => void,
) {
  const value = current ?? String(get(place) ?? "");
  const options = Object.entries({ ...texts, [value]: texts[value] ?? value });
  const select = h("select", {}, ...options.map(([key, text]) => h("option", { value: key }, text)));
  select.value = value;
  select.onchange = () => {
    if (take) take(select.value);
    else set(place, select.value || undefined);
    changed({ redraw: true });
  };
  return labelled(place, label, select);
}

export function tick(place: Place, label: string, checked: boolean, take: (checked: boolean) => void): HTMLElement {
  const box = placed(place, h("input", { type: "checkbox", checked }));
  box.onchange = () => {
    take(box.checked);
    changed({ redraw: true });
  };
  return h("label", { className: "tick" }, box, label);
}

/** A button that changes which fields there are. */
export function editButton(text: string, edit: () => void): HTMLButtonElement {
  return button(text, () => {
    edit();
    changed({ redraw: true });
  });
}

export function remover(place: Place, what: string): HTMLElement {
  const remove = () => {
    const undo = { work, what: `${what} was removed.` };
    set(place);
    changed({ redraw: true, undo });
  };
  return Object.assign(button("×", remove, `Remove ${what}`), { className: "remove", title: `Remove ${what}` });
}

/** Remarks on anything in it are shown at its end. */
export function part(place: Place, label: string, ...children: Child[]): HTMLElement {
  return placed(place, h("div", { className: "row", role: "group", ariaLabel: label }, ...children));
}

/** It stays open when the form is drawn again. */
export function more(place: Place, summary: string, isOpen: boolean, ...children: Child[]): HTMLElement {
  const key = JSON.stringify([...place, summary]);
  const inner = [h("summary", {}, summary), h("div", { className: "fields" }, ...children)];
  const details = h("details", { open: isOpen || opened.has(key) }, ...inner);
  details.ontoggle = () => (details.open ? opened.add(key) : opened.delete(key));
  return details;
}

export function showRemarks(remarks: Remark[]): void {
  const form = byId("form");
  const elements = new Map([...form.querySelectorAll<HTMLElement>("[data-place]")].map((x) => [x.dataset.place, x]));
  for (const old of form.querySelectorAll(".said")) old.remove();
  for (const element of elements.values()) {
    for (const name of ["aria-invalid", "aria-describedby", "data-missing"]) element.removeAttribute(name);
  }
  for (const [i, { place, kind, message }] of remarks.entries()) {
    const element = place.map((_, n) => elements.get(JSON.stringify(place.slice(0, place.length - n)))).find(Boolean);
    if (kind === "missing") element?.setAttribute("data-missing", "");
    if (!element || kind === "missing") continue;
    const said = h("p", { id: `said-${i}`, className: `said ${kind === "note" ? "warning" : "error"}` }, message);
    const row = element.closest(".row");
    const folded = row?.querySelector(":scope > details");
    if (folded && !folded.contains(element) && folded.previousSibling) folded.before(said);
    else row?.append(said);
    element.setAttribute("aria-describedby", said.id);
    if (kind === "mistake") element.ariaInvalid = "true";
    element.closest("details")?.setAttribute("open", "");
  }
}
