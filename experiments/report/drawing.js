// The run's data, and ways to read and draw it. Text only ever enters the page as text nodes.
const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("data").textContent);
const cars = run.cars;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const SVG = byId("strip").namespaceURI;
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(SVG, tag), attributes, children);

const formats = [0, 1, 2, 3].map((digits) => new Intl.NumberFormat("en", {
  minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: "negative",
}));
const number = (value, digits = 0) => formats[digits].format(value).replace("-", "−");
const kwh = (value) => (value === null ? "–" : `${number(value, 2)} kWh`);

function dateFormat(parts) {
  const options = { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit", ...parts };
  try {
    return new Intl.DateTimeFormat("en-GB", { ...options, timeZone: run.tz });
  } catch {  // a zone that this browser does not know
    return new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC", timeZoneName: "short" });
  }
}
const SHORT = dateFormat({});
const LONG = dateFormat({ weekday: "short", year: "numeric" });

/** Hours from the start, as a local time if the run has a date. */
function moment(timeH, format = SHORT) {
  if (timeH === null) return "–";
  if (run.start_ms !== null) return format.format(run.start_ms + Math.round(timeH * 3600) * 1000);
  const hours = `${Number(timeH.toFixed(2))} h`;
  if (format === SHORT) return hours;
  const clock = new Date(Math.round(timeH * 3600) * 1000).toISOString().slice(11, 16);
  return `${hours} (day ${Math.floor(timeH / 24) + 1}, ${clock})`;
}

/** The last position from `low` to before `high` whose value is at most `value`, else `low`. */
function locate(sorted, value, low = 0, high = sorted.length) {
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= value) low = middle;
    else high = middle;
  }
  return low;
}

const isParked = (car, timeH) =>
  cars.bay[car] !== null && cars.arrival_h[car] <= timeH && timeH < cars.departure_h[car];

/** A parked car's stored energy and power. */
function chargeAt(car, timeH) {
  const { corners, corner_h: times, corner_kwh: stored } = cars;
  const at = locate(times, timeH, corners[car], corners[car + 1] - 1);
  const share = (timeH - times[at]) / (times[at + 1] - times[at]);
  return { kwh: stored[at] + share * (stored[at + 1] - stored[at]), kw: cars.corner_kw[at] };
}

const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** The chart under the slider: the price above, and the power below. */
function drawStrip() {
  const { times_h: times, meter } = run;
  if (!meter) return;
  const x = (timeH) => (1000 * (timeH - times[0]) / (times.at(-1) - times[0])).toFixed(2);
  const steps = (values, y) =>
    values.map((value, at) => `V${y(value).toFixed(1)}H${x(meter.edges_h[at + 1])}`).join("");
  const up = highest(meter.import_kw);
  const down = Math.max(highest(meter.export_kw), highest(meter.island_kw));
  const scale = 66 / (up + down || 1);
  const zero = 98 - down * scale;
  const area = (values, sign, colour) => svg("path", {
    d: `M0 ${zero}${steps(values, (kw) => zero - sign * kw * scale)}V${zero}Z`,
    style: `fill: var(--${colour})`,
  });
  const [cheap, dear] = [lowest(meter.price), highest(meter.price)];
  const priceY = (price) => 26 - 21 * (price - cheap) / (dear - cheap || 1);
  byId("strip").append(
    ...run.dark.map(([from, to]) => svg("rect", {
      x: x(from), width: Math.max(x(to) - x(from), 1), height: 100, style: "fill: var(--pale)",
    })),
    area(meter.import_kw, 1, "blue"),
    area(meter.export_kw, -1, "green"),
    area(meter.island_kw, -1, "orange"),
    svg("path", { class: "price", d: `M0 ${priceY(meter.price[0])}${steps(meter.price, priceY)}` }),
  );
}

/** What is amiss on the feeder, as a map for each kind of thing. */
function feederAt(timeH) {
  const state = {};
  for (const kind of ["fault", "tie", "section", "node", "lot"]) state[kind] = new Map();
  for (const [at, kind, name, status, darkShare, kw] of run.feeder.changes) {
    if (at > timeH) break;
    const things = state[kind === "load_point" ? "node" : kind];
    if (["fed", "repaired", "open"].includes(status)) things.delete(name);
    else things.set(name, { status, darkShare, kw });
  }
  return state;
}

/** A tie bows, and one to a second supply is a stub, so that neither runs along another line. */
function tiePath(ends) {
  const [a, b] = ends.filter(([x]) => x > 0);
  if (!b) return [a, [a[0] + 0.4, a[1] + 0.4]];
  return [a, [(a[0] + b[0]) / 2 + 0.35, (a[1] + b[1]) / 2 + 0.35], b];
}

function drawFeeder(state) {
  const { nodes, sections, lots } = run.feeder;
  const labelled = nodes.length <= 160;
  const place = ([x, y]) => [60 + x * (labelled ? 96 : 16), 40 - y * (labelled ? 66 : 16)];
  const places = new Map(nodes.map(([name, x, y]) => [name, place([x, y])]));
  const status = (kind, name) => state[kind].get(name)?.status ?? "fed";
  const [lines, marks] = [document.createDocumentFragment(), document.createDocumentFragment()];
  const label = (x, y, text, kind = "") => marks.append(svg("text", { x, y, class: kind }, text));
  for (const [name, path, isTie, from] of sections) {
    const points = (isTie ? tiePath(path) : path).map(place);
    const tie = state.tie.has(name) ? status("node", from) : "open";
    const look = { points: points.join(" "), class: isTie ? tie : status("section", name) };
    lines.append(svg("polyline", look, svg("title", {}, name)));
    const [a, b] = points[0][0] > points.at(-1)[0] ? points.slice(0, 2) : points.slice(-2);
    const [x, y] = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
    if (labelled) label(x, y - 9, name);
    if (state.fault.has(name)) marks.append(svg("path", { d: `M${x - 6} ${y - 6}l12 12m0 -12l-12 12` }));
  }
  for (const [name, , , customers] of nodes) {
    const [cx, cy] = places.get(name);
    const r = (customers === null ? 2.5 : 7) * (labelled ? 1 : 0.5);
    marks.append(svg("circle", { cx, cy, r, class: status("node", name) }, svg("title", {}, name)));
    const dark = state.node.get(name)?.darkShare ?? 0;
    const lit = dark > 0 && dark < 1 ? ` (${number(100 * (1 - dark))}% lit)` : "";
    if (labelled && (customers !== null || name === "SOURCE")) label(cx, cy - 18, name + lit, "name");
  }
  for (const bus of new Set(lots.map((lot) => lot[1]))) {
    const [x, y] = places.get(bus);
    const here = lots.filter((lot) => lot[1] === bus);
    const kw = here.reduce((sum, [name]) => sum + (state.lot.get(name)?.kw ?? 0), 0);
    marks.append(svg("rect", { x: x - 13, y: y - 13, width: 26, height: 26, rx: 4 }));
    if (kw) label(x, y + 28, `gives ${number(kw)} kW`, "name");
  }
  const [width, height] = [0, 1].map((axis) => highest([...places.values()].map((p) => p[axis])));
  const picture = byId("feeder");
  picture.setAttribute("viewBox", `0 0 ${width + 70} ${height + 38}`);
  picture.style.maxWidth = `${1.1 * (width + 70)}px`;
  picture.style.minWidth = labelled ? `${0.66 * (width + 70)}px` : "0";
  picture.replaceChildren(lines, marks);
}

function describeFeeder(state) {
  let [all, dark] = [0, 0];
  for (const [name, , , customers] of run.feeder.nodes) {
    all += customers ?? 0;
    dark += (customers ?? 0) * (state.node.get(name)?.darkShare ?? 0);
  }
  if (!state.fault.size && !dark) return `all ${number(all)} customers supplied`;
  const faults = state.fault.size ? `fault on ${[...state.fault.keys()].join(", ")}; ` : "";
  return `${faults}${number(dark)} of ${number(all)} customers dark`;
}
