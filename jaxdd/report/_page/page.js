// Each ".linked" element holds one table as JSON, and any of: charts of its rows, a readout of one
// row, and the rows themselves. Data only ever enters the page as textContent.
"use strict";

const PRINTED = 300; // rows

const cell = (column, row) => column.texts[column.codes[row]] ?? "";

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// Hovering shows a row, and a click or an arrow key keeps it.
function connectCharts(group, { columns, marked }) {
  const plots = [...group.querySelectorAll("[data-spots]")].map((plot) => {
    const [xs, ys] = JSON.parse(plot.dataset.spots);
    return { plot, xs, ys, ring: plot.appendChild(element("span", "ring")) };
  });
  let kept = marked ?? 0;

  function show(row) {
    for (const { xs, ys, ring } of plots) {
      Object.assign(ring.style, { left: `${xs[row]}%`, top: `${ys[row]}%` });
    }
    group.querySelectorAll(".readout dd").forEach((place, at) => {
      place.textContent = cell(columns[at], row);
    });
  }
  const keep = (row) => show((kept = row));

  for (const { plot, xs, ys } of plots) {
    const nearest = (event) => {
      const box = plot.getBoundingClientRect();
      const gap = (row) => Math.hypot(
        box.left + (xs[row] * box.width) / 100 - event.clientX,
        box.top + (ys[row] * box.height) / 100 - event.clientY,
      );
      return xs.reduce((best, _, row) => (gap(row) < gap(best) ? row : best), 0);
    };
    plot.addEventListener("pointermove", (event) => show(nearest(event)));
    plot.addEventListener("pointerleave", () => show(kept));
    plot.addEventListener("click", (event) => keep(nearest(event)));
    plot.addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (step) keep((kept + step + xs.length) % xs.length);
    });
  }
  show(kept);
  return keep;
}

// Only one page of rows is ever in the document, so the table's length costs next to nothing.
function connectTable(paged, { columns, marked }, choose) {
  const find = (selector) => paged.querySelector(selector);
  const [earlier, later] = paged.querySelectorAll(".controls button");
  const heads = [...paged.querySelectorAll("th")];
  const size = Number(paged.dataset.rows);
  const all = columns[0].codes.map((_, row) => row);
  let [rows, first] = [all, 0];

  function draw(from, count = size) {
    const shown = rows.slice(from, from + count);
    find("tbody").replaceChildren(...shown.map((row) => {
      const cells = columns.map((column) =>
        element("td", column.numeric ? "number" : "", element("span", "", cell(column, row))));
      const line = element("tr", row === marked ? "marked" : "", ...cells);
      line.addEventListener("click", () => choose(row));
      return line;
    }));
    const [a, b, c] = [from + 1, from + shown.length, rows.length].map((n) => n.toLocaleString("en"));
    find("output").textContent = rows.length ? `${a} to ${b} of ${c}` : "No row matches";
    earlier.disabled = from === 0;
    later.disabled = from + count >= rows.length;
  }

  function filter() {
    const wanted = find("input").value.trim().toLowerCase();
    const hits = columns.map(({ texts }) => wanted && texts.map((t) => t.toLowerCase().includes(wanted)));
    rows = wanted ? all.filter((row) => columns.some(({ codes }, at) => hits[at][codes[row]])) : all;
    draw((first = 0));
  }

  heads.forEach((head, at) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const { codes } = columns[at];
    all.sort((a, b) => (codes[a] < 0) - (codes[b] < 0) || sign * (codes[a] - codes[b]) || a - b);
    filter();
  }));
  find("input").addEventListener("input", filter);
  earlier.addEventListener("click", () => draw((first -= size)));
  later.addEventListener("click", () => draw((first += size)));
  addEventListener("beforeprint", () => draw(0, PRINTED));
  addEventListener("afterprint", () => draw(first));
  find(".controls").hidden = all.length <= size;
  draw(0);
}

for (const group of document.querySelectorAll(".linked")) {
  const table = JSON.parse(group.querySelector("script").textContent);
  const choose = connectCharts(group, table);
  const paged = group.querySelector(".paged");
  if (paged) connectTable(paged, table, choose);
}

addEventListener("beforeprint", () => {
  document.querySelectorAll("details").forEach((part) => (part.open = true));
});
