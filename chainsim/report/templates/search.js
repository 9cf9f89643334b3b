for (const search of document.querySelectorAll(".search")) {
  const rows = [...search.parentElement.querySelectorAll("tbody tr")];
  const names = rows.map((row) => row.textContent.toLowerCase());
  search.hidden = false;
  search.querySelector("input").addEventListener("input", (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    // A part number should find its own row, and not each figure with the same digits.
    let found = rows.map((row) => row.cells[0].textContent.toLowerCase().includes(wanted));
    if (!found.includes(true)) found = names.map((text) => text.includes(wanted));
    rows.forEach((row, at) => (row.hidden = !found[at]));
    const count = found.filter(Boolean).length;
    search.querySelector("[role=status]").textContent = wanted ? `${count} of ${rows.length} rows` : "";
  });
}
