// What the reader has chosen, and the figures that it selects. Axes and labels are remembered by name,
// so that a choice outlives a change of measure.

const { groups, key } = JSON.parse(document.querySelector("#chart script").textContent);
const measures = groups.flatMap((group) => group.measures.map((measure) => ({ ...measure, group })));
const chosen = { measure: 0, along: null, lines: "estimator", logarithmic: false, filters: new Map() };
const ticked = new Map();

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function menu(name, options, current, choose) {
  const select = element("select", { name }, ...options.map((text) => element("option", {}, text)));
  select.selectedIndex = current;
  select.onchange = () => change(() => choose(select.selectedIndex));
  return element("label", {}, name + " ", select);
}

function checkbox(name, checked, choose, ...label) {
  const box = element("input", { type: "checkbox", name, checked });
  box.onchange = () => change(() => choose(box.checked));
  return element("label", {}, box, ...label);
}

// The controls are built anew, so the one in use gets its focus back.
function change(choose) {
  const focused = document.activeElement.name;
  choose();
  refresh();
  if (focused) document.getElementsByName(focused)[0]?.focus();
}

function codesIn(axis, rows) {
  return [...new Set(rows.map((row) => axis.codes[row]))].sort((a, b) => a - b);
}

// To the digit that the error supports, as in the tables.
function written(value, error) {
  if (!error) return String(Number(value.toPrecision(4)));
  const places = -Math.floor(Math.log10(error / 3));
  const text = (x) => (places > 12 ? x.toExponential(2) : x.toFixed(Math.max(places, 0)));
  return `${text(value)} ± ${text(error)}`;
}

// Each filter offers only what the earlier ones leave, so that no choice is empty.
function filtered(rows, axes) {
  const menus = [], labels = [];
  for (const axis of axes) {
    const codes = codesIn(axis, rows), options = codes.map((code) => axis.labels[code]);
    const current = Math.max(options.indexOf(chosen.filters.get(axis.name)), 0);
    menus.push(menu(axis.name, options, current, (index) => chosen.filters.set(axis.name, options[index])));
    labels.push(`${axis.name}: ${options[current]}`);
    rows = rows.filter((row) => axis.codes[row] === codes[current]);
  }
  return { rows, menus, labels };
}

function pointOf(measure, row, place) {
  const value = measure.values[row], error = measure.errors[row], failed = measure.group.failed[row];
  const ideal = Array.isArray(measure.ideal) ? measure.ideal[row] : measure.ideal;
  const text = written(value, error) + (failed ? ` [${failed} failed]` : "");
  return { place, value, error, ideal, text, flagged: failed > 0 || error === null };
}

function showTable(lines, along) {
  const cell = (tag, text, number) => element(tag, { className: number ? "number" : "" }, text);
  const row = (tag, first, rest) => element("tr", {}, cell(tag, first), ...rest.map((text) => cell(tag, text, true)));
  const texts = ({ points }) => along.labels.map((_, place) => points.find((p) => p.place === place)?.text ?? "");
  document.querySelector("#drawn").replaceChildren(
    element("thead", {}, row("th", along.name, along.labels)),
    element("tbody", {}, ...lines.map((line) => row("td", line.label, texts(line)))));
}

function saveChart(lines) {
  const copy = picture.cloneNode(true), top = FRAME.height + 6;
  copy.setAttribute("viewBox", `0 0 720 ${top + 18 * lines.length}`);
  lines.forEach(({ style, label }, index) => copy.append(
    shape("g", { transform: `translate(${FRAME.left} ${top + 18 * index})` },
      ...legendKey(style).children, shape("text", { x: 42, y: 11 }, label))));
  const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
  element("a", { href: URL.createObjectURL(file), download: "chart.svg" }).click();
}

function refresh() {
  const measure = measures[chosen.measure], { axes, size, shared, left_out: leftOut } = measure.group;
  const named = (name) => axes.find((axis) => axis.name === name);
  const x = named(chosen.along) ?? named(measure.group.along), others = axes.filter((axis) => axis !== x);
  const by = others.find((axis) => axis.name === chosen.lines) ?? others[0];
  const present = [...Array(size).keys()].filter((row) => measure.values[row] !== null);
  const { rows, menus, labels } = filtered(present, others.filter((axis) => axis !== by));

  const places = codesIn(x, rows), pick = (list) => list && places.map((code) => list[code]);
  const along = { name: x.name, labels: pick(x.labels), numbers: pick(x.numbers) };
  const every = (by ? codesIn(by, rows) : [0]).map((code, index) => {
    const label = by ? by.labels[code] : measure.name;
    const points = rows.filter((row) => !by || by.codes[row] === code)
      .map((row) => pointOf(measure, row, places.indexOf(x.codes[row]))).sort((a, b) => a.place - b.place);
    return { style: code, label, points, shown: ticked.get(label) ?? index < COLOURS.length };
  });
  const lines = every.filter((line) => line.shown), positive = rows.every((row) => measure.values[row] > 0);
  drawChart({ lines, along, title: measure.name, logarithmic: chosen.logarithmic && positive, share: measure.share });
  showTable(lines, along);

  const names = (list) => list.map((each) => each.name);
  document.querySelector("#choices").replaceChildren(
    menu("Measure", names(measures), chosen.measure, (index) => { chosen.measure = index; }),
    menu("Along", names(axes), axes.indexOf(x), (index) => { chosen.along = axes[index].name; }),
    by ? menu("A line for each", names(others), others.indexOf(by), (i) => { chosen.lines = others[i].name; }) : "",
    positive ? checkbox("Log scale", chosen.logarithmic, (on) => { chosen.logarithmic = on; }, " Log scale") : "",
    element("button", { onclick: () => saveChart(lines) }, "Save as SVG"));
  document.querySelector("#filters").replaceChildren(...menus);
  document.querySelector("#legend").replaceChildren(...every.map(({ style, label, shown }) =>
    checkbox(`line ${label}`, shown, (on) => ticked.set(label, on), legendKey(style), label)));

  const setting = [shared, ...labels].filter(Boolean).join("; ");
  const visible = [setting, ...along.labels, ...lines.map((line) => line.label)].flatMap((text) => text.split(/[;:] /));
  const flagged = lines.some((line) => line.points.some((point) => point.flagged));
  document.querySelector("#caption").textContent = [
    `${measure.name} against ${x.name}${setting && "; " + setting}. Bars: 95% Monte Carlo intervals.`,
    flagged ? "Hollow: some replicates failed, or a few dominate the figure." : "",
    ...key.filter((line) => visible.includes(line.split(": ")[0])),
    leftOut ? `The last ${leftOut} figures of each measure are left out: report on a part with --where.` : "",
  ].join(" ");
}

if (measures.length) refresh();
else document.querySelector("#caption").textContent = "There are no figures yet.";
