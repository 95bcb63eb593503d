// Draws lines into the chart's SVG. Labels reach the page as text nodes only, never as HTML.

const picture = document.querySelector("#chart figure > svg");
const FRAME = { left: 76, right: 704, top: 14, height: 400 };
const COLOURS = [
  "#222222", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288", "#999933"];
const DASHES = ["", "6 3", "2 2", "8 3 2 3"];
const MARKERS = [
  "M-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", "M-3-3h6v6h-6z", "M0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
  "M0-4l4 7h-8z", "M0 4l4-7h-8z", "M-4 0l7-4v8z", "M4 0l-7-4v8z"];
const Z = 1.959964;
const LETTER = 6.6;  // pixels, at the chart's font size

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(picture.namespaceURI, tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

function stroke(style) {
  const dashes = DASHES[style % DASHES.length];
  return { stroke: COLOURS[style % COLOURS.length], "stroke-dasharray": dashes, "stroke-width": 1.5, fill: "none" };
}

function marker(style, x, y, hollow, ...children) {
  const colour = COLOURS[style % COLOURS.length], d = MARKERS[style % MARKERS.length];
  const attributes = { d, transform: `translate(${x} ${y})`, stroke: colour, fill: hollow ? "#fff" : colour };
  return shape("path", { ...attributes, class: "marker" }, ...children);
}

function legendKey(style) {
  const line = shape("path", { d: "M0 7h34", ...stroke(style) });
  return shape("svg", { viewBox: "0 0 34 14" }, line, marker(style, 17, 7));
}

function roundTicks(low, high, logarithmic) {
  const ticks = [];
  if (logarithmic && high > 5 * low) {
    const decades = Math.log10(high / low), stride = Math.ceil(decades / 8);
    for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power += stride) {
      ticks.push(...(decades > 3 ? [1] : [1, 2, 5]).map((digit) => digit * 10 ** power));
    }
  } else {
    const rough = (high - low) / 6, unit = 10 ** Math.floor(Math.log10(rough));
    const step = unit * [1, 2, 5, 10].find((digit) => digit * unit >= rough);
    for (let index = 0; index <= 7; index++) ticks.push((Math.ceil(low / step) + index) * step);
  }
  return ticks.map((tick) => Number(tick.toPrecision(12))).filter((tick) => tick >= low && tick <= high);
}

// The limits hold every point, bar and ideal value.
function verticalScale(points, logarithmic, share, bottom) {
  const [there, back] = logarithmic ? [Math.log, Math.exp] : [(y) => y, (y) => y];
  const ends = points.flatMap(({ value, error, ideal }) => [value, value - Z * error, value + Z * error, ideal])
    .filter((y) => y !== null && (!logarithmic || y > 0))
    .map((y) => there(share ? Math.min(Math.max(y, 0), 1) : y));
  const least = ends.reduce((a, b) => Math.min(a, b)), most = ends.reduce((a, b) => Math.max(a, b));
  const spread = most - least > 1e-9 * Math.abs(most) ? most - least : Math.abs(most) || 1;
  const low = least - 0.06 * spread, high = most + 0.06 * spread;
  const at = (y) => {
    const height = logarithmic && y <= 0 ? 0 : (there(y) - low) / (high - low);
    return bottom - (bottom - FRAME.top) * Math.min(Math.max(height, 0), 1);
  };
  return { at, ticks: roundTicks(back(low), back(high), logarithmic) };
}

// `lines` have a style, a label and points; a point has a place (an index into `along.labels`).
function drawChart({ lines, along, title, logarithmic, share }) {
  const points = lines.flatMap((line) => line.points);
  picture.setAttribute("aria-label", `${title} against ${along.name}`);
  Object.entries({ "font-family": "sans-serif", "font-size": 12 }).forEach((pair) => picture.setAttribute(...pair));
  const words = (x, y, text, more) => shape("text", { x, y, "text-anchor": "middle", ...more }, text);
  if (!points.length) return picture.replaceChildren(words(360, 200, "There is nothing to draw here."));

  const numbers = along.numbers ?? along.labels.map((_, place) => place);
  const span = numbers.at(-1) - numbers[0], inner = FRAME.right - FRAME.left - 100;
  const xs = numbers.map((number) => FRAME.left + 50 + inner * (span ? (number - numbers[0]) / span : 0.5));
  const gap = xs.slice(1).reduce((least, x, place) => Math.min(least, x - xs[place]), inner);
  const labels = along.labels.map((label) => (label.length > 30 ? label.slice(0, 29) + "…" : label));
  const longest = LETTER * labels.reduce((most, label) => Math.max(most, label.length), 0);
  const slanted = !along.numbers && longest > Math.min(gap, 130);
  const bottom = FRAME.height - 44 - (slanted ? 0.6 * longest : 0);
  const scale = verticalScale(points, logarithmic, share, bottom);

  const rule = (d, colour) => shape("path", { d, stroke: colour, fill: "none" });
  const nodes = scale.ticks.flatMap((tick) => [
    rule(`M${FRAME.left} ${scale.at(tick)}H${FRAME.right}`, "#eee"),
    words(FRAME.left - 6, scale.at(tick) + 4, String(tick).replace("-", "−"), { "text-anchor": "end" })]);
  let lastLabel = -Infinity;
  xs.forEach((x, place) => {
    nodes.push(rule(`M${x} ${bottom}v4`, "#666"));
    if (x - lastLabel < (slanted ? 18 : Math.min(longest, 130))) return;
    lastLabel = x;
    const slant = { "text-anchor": "end", transform: `rotate(-35 ${x} ${bottom + 14})` };
    nodes.push(words(x, bottom + 17, labels[place], slanted ? slant : {}));
  });
  const middle = (FRAME.top + bottom) / 2;
  nodes.push(
    rule(`M${FRAME.left} ${FRAME.top}V${bottom}H${FRAME.right}`, "#666"),
    words((FRAME.left + FRAME.right) / 2, FRAME.height - 6, along.name, { "font-size": 14 }),
    words(14, middle, title, { "font-size": 14, transform: `rotate(-90 14 ${middle})` }));

  const ideals = new Set(points.filter((point) => point.ideal !== null).map(({ place, ideal }) =>
    `M${xs[place - 1] ? (xs[place - 1] + xs[place]) / 2 : FRAME.left} ${scale.at(ideal)}` +
    `H${xs[place + 1] ? (xs[place] + xs[place + 1]) / 2 : FRAME.right}`));
  nodes.push(rule([...ideals].join(""), "#888"));

  // Among categories, lines stand a little apart, so that equal estimators do not hide each other.
  const dodge = along.numbers ? 0 : Math.min(5, 0.5 * gap / lines.length);
  lines.forEach(({ style, label, points: own }, index) => {
    const x = (point) => xs[point.place] + dodge * (index - (lines.length - 1) / 2);
    const bars = own.filter((point) => point.error).map((point) =>
      `M${x(point)} ${scale.at(point.value - Z * point.error)}V${scale.at(point.value + Z * point.error)}`);
    const path = own.map((point, order) => `${order ? "L" : "M"}${x(point)} ${scale.at(point.value)}`);
    const markers = own.map((point) => marker(style, x(point), scale.at(point.value), point.flagged,
      shape("title", {}, `${label}, ${along.labels[point.place]}: ${point.text}`)));
    nodes.push(shape("g", { class: "line" },
      shape("path", { d: bars.join(""), stroke: stroke(style).stroke, opacity: 0.5 }),
      shape("path", { d: path.join(""), ...stroke(style) }), ...markers));
  });
  picture.replaceChildren(...nodes);
}
