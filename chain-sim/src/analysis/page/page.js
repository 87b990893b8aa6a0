"use strict";

// A cell without a value sorts last in both directions.
function sortBy(heading) {
  const table = heading.closest("table");
  const descending = heading.getAttribute("aria-sort") === "ascending";
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
  const isNumber = heading.classList.contains("n");
  const value = (row) => row.cells[heading.cellIndex].dataset.value;
  const rows = [...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [value(first), value(second)];
    if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
    return (isNumber ? a - b : a.localeCompare(b)) * (descending ? -1 : 1);
  });
  for (const row of rows) table.tBodies[0].append(row);
}

// The middle of the view stays where it is.
function zoom(slider) {
  const view = slider.closest("section").querySelector(".scroll");
  const middle = (view.scrollLeft + view.clientWidth / 2) / view.scrollWidth;
  view.firstElementChild.style.width = `${100 * 2 ** slider.value}%`;
  view.scrollLeft = middle * view.scrollWidth - view.clientWidth / 2;
}

for (const heading of document.querySelectorAll(".sortable th")) {
  heading.addEventListener("click", () => sortBy(heading));
}
for (const slider of document.querySelectorAll(".zoom input")) {
  slider.addEventListener("input", () => zoom(slider));
}
