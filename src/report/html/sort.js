for (const heading of document.querySelectorAll("thead th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...body.rows].map((row) => {
      const cell = row.cells[heading.cellIndex];
      const text = cell?.textContent ?? "";
      return { row, text, key: parseFloat(cell?.dataset.key ?? text) };
    });
    // Cells without a number come last in either direction.
    rows.sort((a, b) =>
      isNaN(a.key) - isNaN(b.key) ||
      sign * (isNaN(a.key) ? a.text.localeCompare(b.text, "en", { numeric: true }) : a.key - b.key));
    body.append(...rows.map(({ row }) => row));
  });
}
