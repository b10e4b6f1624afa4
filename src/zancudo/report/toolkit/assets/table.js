// A sortable, searchable table. Only the rows in view are built, so size costs little.

const FIRST_ROWS = 15;
const NARROW_SCREEN = 1000; // Below this, a table scrolls sideways.

function mountTable(section, { columns, descending_by, printed_rows }) {
  const find = (selector) => section.querySelector(selector);
  const collator = new Intl.Collator(data.language, { numeric: true });
  const wordy = columns.filter(({ values }) => !values);
  const searchable = columns[0].texts.map((_, row) =>
    folded(wordy.map(({ texts }) => texts[row]).join("\n")),
  );
  const order = [...searchable.keys()];
  const choosable = order.length > 1;
  const classOf = (column) => (column.values ? "number" : "");
  let limit = FIRST_ROWS;

  const headers = columns.map((column) => {
    const header = element("th", { scope: "col", className: classOf(column) });
    header.dataset.label = column.label;
    const reverse = () => (header.ariaSort ? header.ariaSort === "ascending" : !!column.values);
    header.append(element("button", { onclick: () => sort(column, reverse()) }, column.label));
    return header;
  });

  function sort(column, descending) {
    const { values, texts } = column;
    const sign = descending ? -1 : 1;
    const byText = (a, b) => sign * collator.compare(texts[a], texts[b]);
    const byValue = (a, b) =>
      Number.isNaN(values[a]) - Number.isNaN(values[b]) || sign * (values[a] - values[b]) || 0;
    order.sort(values ? byValue : byText);
    const direction = descending ? "descending" : "ascending";
    headers.forEach((header, i) => (header.ariaSort = columns[i] === column ? direction : null));
    draw();
  }

  function line(row) {
    const cells = columns.map((c) => element("td", { className: classOf(c) }, c.texts[row]));
    if (!choosable) return element("tr", {}, ...cells);
    const ariaPressed = state.chosen.has(row);
    const mark = swatch(state.chosen.get(row) ?? "transparent");
    cells[0].replaceChildren(element("button", { ariaPressed }, mark, columns[0].texts[row]));
    const onclick = () => {
      const position = node.sectionRowIndex;
      state.togglePlace(row);
      find("tbody").rows[position].querySelector("button").focus({ preventScroll: true });
    };
    const node = element("tr", { className: "choosable", onclick }, ...cells);
    return node;
  }

  function draw(most = limit) {
    const query = folded(find("input").value.trim());
    const rows = order.filter((row) => searchable[row].includes(query));
    const shown = rows.slice(0, most);
    find("tbody").replaceChildren(...shown.map(line));
    find(".more").hidden = shown.length === rows.length;
    const counts = { shown: writeCount(shown.length), total: writeCount(rows.length) };
    find(".count").textContent = say(rows.length ? "page.showing" : "page.no_match", counts);
    makeRoom();
  }

  /** A table that is too wide takes a whole row of the page, and then wraps its cells. */
  function makeRoom() {
    const clipped = () => find(".scroll").scrollWidth > find(".scroll").clientWidth;
    if (innerWidth < NARROW_SCREEN || !clipped()) return;
    const beside = section.previousElementSibling;
    if (beside?.matches(".map:not(.wide)")) beside.classList.add("wide");
    if (clipped()) section.classList.add("tight");
  }

  find("thead tr").append(...headers);
  find("input").hidden = find(".controls").hidden = order.length === 1;
  find("input").oninput = () => draw();
  find(".more").onclick = () => draw((limit *= 5));
  state.on("chosen", () => draw());
  addEventListener("beforeprint", () => draw(Math.max(limit, printed_rows)));
  addEventListener("afterprint", () => draw());
  const first = columns.find(({ label }) => label === descending_by);
  if (first) sort(first, true);
  else draw();
}
