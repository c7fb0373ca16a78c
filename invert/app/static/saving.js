// Tables as CSV files, made from what the page shows.

export function saveTable(box) {
  saveRows([...box.querySelectorAll("tr")].map((row) => [...row.cells].map((cell) => cell.textContent.trim())), box.dataset.name);
}

export function saveRows(rows, name) {
  // A spreadsheet would take some texts for formulas.
  const isFormula = (cell) => /^[=+\-@\t\r]/.test(cell) && Number.isNaN(Number(cell));
  const quoted = (cell) => `"${(isFormula(cell) ? `'${cell}` : cell).replaceAll('"', '""')}"`;
  const text = rows.map((row) => row.map((cell) => quoted(String(cell))).join(",")).join("\r\n");
  const href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
