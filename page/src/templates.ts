/** The screen that hands out templates. */

import { attempt, save } from "./actions";
import { byId } from "./dom";
import { run } from "./engine";

export function prepareTemplates(): void {
  for (const button of byId("templates-screen").querySelectorAll("button")) {
    const [name, example] = [button.name, button.value === "example"];
    const line = `${name}-message`;
    button.onclick = () =>
      attempt(line, async () => {
        const ratio = button.closest("li")?.querySelector("input")?.value.trim() || null;
        const { content } = await run("template", { name, example, ratio }, `Writing ${name}`);
        save(line, `${name}${example ? "-example" : ""}.xlsx`, content);
      });
  }
}
