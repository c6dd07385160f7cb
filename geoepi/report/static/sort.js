// Sorts a table by the heading that is clicked. Rows with no value stay last.

for (const button of document.querySelectorAll(".sortable thead button")) {
  button.onclick = () => {
    const heading = button.parentElement;
    const column = heading.cellIndex;
    const rising = heading.ariaSort ? heading.ariaSort === "descending" : column === 0;
    const byName = new Intl.Collator(undefined, { numeric: true }).compare;
    const compare = (one, other) => {
      const [a, b] = [one, other].map((row) => row.cells[column]);
      if (column === 0) return (rising ? 1 : -1) * byName(a.textContent, b.textContent);
      const [x, y] = [a, b].map((cell) => Number(cell.dataset.value));
      return Number.isNaN(x) - Number.isNaN(y) || (rising ? x - y : y - x) || 0;
    };
    for (const other of heading.parentElement.cells) other.ariaSort = null;
    heading.ariaSort = rising ? "ascending" : "descending";
    const body = heading.closest("table").tBodies[0];
    body.append(...[...body.rows].sort(compare));
  };
}
