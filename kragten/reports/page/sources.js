// Outlines the cells that feed the chosen one. The page reads the same without this.
document.addEventListener("focusin", ({ target }) => {
  const numbers = (text) => text.split(" ").map(Number);
  const boxes = [...target.querySelectorAll("[data-box]")].map((source) => numbers(source.dataset.box));
  for (const cell of target.closest(".sheet")?.querySelectorAll("[data-at]") ?? []) {
    const [row, column] = numbers(cell.dataset.at);
    const inside = ([top, left, bottom, right]) => top <= row && row <= bottom && left <= column && column <= right;
    cell.classList.toggle("feeding", boxes.some(inside));
  }
});
// In a frame of kragten.html, a browser follows no link, not even one within the page.
document.addEventListener("click", (event) => {
  const link = parent !== window && event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  document.getElementById(link.hash.slice(1))?.scrollIntoView();
});
