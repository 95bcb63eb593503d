"use strict";

const PAGE_SIZE = 25;

// Labels reach the page as text nodes only, never as HTML.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function textOf(column, row) {
  return column.labels ? column.labels[column.values[row]] : column.texts[row];
}

function cellOf(column, row) {
  if (column.labels) return element("td", {}, textOf(column, row));
  const [value, error] = textOf(column, row).split(" ± ");
  const cell = element("td", { className: "number" }, value);
  if (error) cell.append(element("span", { className: "error" }, " ± " + error));
  return cell;
}

function buildSheet(holder) {
  const { columns, size } = JSON.parse(holder.querySelector("script").textContent);
  const chosen = new Map();
  let sorted = null, direction = 1, page = 0;

  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search", oninput: restart });
  const previous = element("button", { className: "previous", onclick: () => turn(-1) }, "Previous");
  const next = element("button", { className: "next", onclick: () => turn(1) }, "Next");
  const count = element("span", { className: "count" });
  const body = element("tbody", {});
  const headings = columns.map((column) =>
    element("th", { className: column.labels ? "" : "number" },
      element("button", { onclick: () => sortBy(column) }, column.name)));
  const filters = columns.filter((column) => column.labels).map(filterFor);
  const head = element("tr", {});
  const folded = element("p", { className: "folded" });

  function filterFor(column) {
    const options = column.labels.map((label, code) => element("option", { value: code }, label || "(none)"));
    const select = element("select", { name: column.name }, element("option", { value: "" }, "all"), ...options);
    select.onchange = () => {
      if (select.value === "") chosen.delete(column);
      else chosen.set(column, Number(select.value));
      restart();
    };
    return element("label", {}, column.name + " ", select);
  }

  function sortBy(column) {
    direction = sorted === column ? -direction : 1;
    sorted = column;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[columns.indexOf(column)].setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
    restart();
  }

  function matchingRows() {
    const plain = (text) => text.toLowerCase().replaceAll("−", "-");
    const words = plain(search.value).split(/\s+/).filter(Boolean);
    const labelled = columns.filter((column) => column.labels);
    const rows = [...Array(size).keys()].filter((row) =>
      [...chosen].every(([column, code]) => column.values[row] === code) &&
      words.every((word) => labelled.some((column) => plain(textOf(column, row)).includes(word))));
    if (sorted) {
      const values = sorted.values;
      // Missing figures go last in either direction.
      rows.sort((a, b) => (values[a] === null) - (values[b] === null) || direction * (values[a] - values[b]));
    }
    return rows;
  }

  function restart() {
    page = 0;
    turn(0);
  }

  function turn(step) {
    page += step;
    const rows = matchingRows(), start = page * PAGE_SIZE, shown = rows.slice(start, start + PAGE_SIZE);
    const agreed = columns.filter((column) =>
      column.folds && shown.length && shown.every((row) => column.values[row] === column.values[shown[0]]));
    const open = columns.filter((column) => !agreed.includes(column));
    folded.textContent = agreed.filter((column) => textOf(column, shown[0]) !== "none")
      .map((column) => `${column.name}: ${textOf(column, shown[0])}`).join(" · ");
    head.replaceChildren(...open.map((column) => headings[columns.indexOf(column)]));
    body.replaceChildren(...shown.map((row) => element("tr", {}, ...open.map((column) => cellOf(column, row)))));
    count.textContent = rows.length ? `Rows ${start + 1} to ${start + shown.length} of ${rows.length}` : "No row matches";
    previous.disabled = page === 0;
    next.disabled = start + PAGE_SIZE >= rows.length;
  }

  holder.append(
    element("div", { className: "controls" }, ...filters),
    element("div", { className: "controls" }, search, previous, next, count),
    folded,
    element("div", { className: "scroll" }, element("table", {}, element("thead", {}, head), body)));
  restart();
}

document.querySelectorAll(".sheet").forEach(buildSheet);
