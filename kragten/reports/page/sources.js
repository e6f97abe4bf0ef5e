// Outlines the cells that feed the chosen one. The page reads the same without this.
document.addEventListener("focusin", (event) => {
  const target = /** @type {Element} */ (event.target);
  /** @type {(element: Element, name: string) => any} */
  const numbers = (element, name) => String(element.getAttribute(name)).split(" ").map(Number);
  const boxes = [...target.querySelectorAll("[data-box]")].map((source) => numbers(source, "data-box"));
  for (const cell of target.closest(".sheet")?.querySelectorAll("[data-at]") ?? []) {
    const [row, column] = numbers(cell, "data-at");
    const feeds = boxes.some(
      ([top, left, bottom, right]) => top <= row && row <= bottom && left <= column && column <= right,
    );
    cell.classList.toggle("feeding", feeds);
  }
});
// In a frame of kragten.html, a browser follows no link, not even one within the page.
document.addEventListener("click", (event) => {
  const link = parent !== window && /** @type {Element} */ (event.target).closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  document.getElementById(/** @type {HTMLAnchorElement} */ (link).hash.slice(1))?.scrollIntoView();
});
