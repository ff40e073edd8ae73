// A page opened from disk may not fetch other pages, so its search lists results without excerpts.
if (location.protocol === "file:") DOCUMENTATION_OPTIONS.SHOW_SEARCH_SUMMARY = false;

// On a phone a table's rows are stacked, so each cell needs its column's heading. See site.css.
document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll("article table")) {
    const headings = [...table.querySelectorAll("th")].map((cell) => cell.textContent.trim());
    table.classList.add("stacks");
    if (headings.length < 3) continue;
    for (const cell of table.querySelectorAll("td:not(:first-child)")) {
      cell.dataset.heading = headings[cell.cellIndex];
    }
  }
});
