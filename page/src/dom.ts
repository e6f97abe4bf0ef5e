/** Small helpers for elements. Text is only ever set as text. */

export type Child = Node | string | false | undefined;

export function byId<T extends HTMLElement = HTMLElement>(id: string): T {
  return document.getElementById(id) as T;
}

export function h<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  properties: Partial<HTMLElementTagNameMap[K]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child): child is Node | string => Boolean(child)));
  return element;
}

export function button(text: string, onclick: () => void, ariaLabel: string | null = null): HTMLButtonElement {
  return h("button", { type: "button", onclick, ariaLabel }, text);
}

/** Puts a message into a screen's line for them; with none, empties it. */
export function say(id: string, tone = "", ...children: Child[]): void {
  byId(id).replaceChildren(...(tone ? [h("div", { className: `message ${tone}` }, ...children)] : []));
  if (tone) byId(id).scrollIntoView({ block: "nearest" });
}
