// The run's data, and helpers that read and draw it. Text is inserted only as text nodes, never as HTML.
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

/** Format hours from the start as a local time. A run with no date starts at midnight of day 1. */
function moment(timeH, format = SHORT) {
  if (timeH === null) return "–";
  if (run.start_ms !== null) return format.format(run.start_ms + Math.round(timeH * 3600) * 1000);
  if (timeH === 24 && run.horizon_h === 24) return "24:00";
  const seconds = Math.round(timeH * 3600);
  const [day, clock] = [Math.floor(seconds / 86400), new Date(seconds * 1000).toISOString().slice(11, 16)];
  return day || run.horizon_h > 24 ? `day ${day + 1} ${clock}` : clock;
}

/** Binary search: return the last index in [low, high) whose value is at most `value`, or `low`. */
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

/** Return a parked car's stored energy and power. */
function chargeAt(car, timeH) {
  const { corners, corner_h: times, corner_kwh: stored } = cars;
  const at = locate(times, timeH, corners[car], corners[car + 1] - 1);
  const share = (timeH - times[at]) / (times[at + 1] - times[at]);
  return { kwh: stored[at] + share * (stored[at + 1] - stored[at]), kw: cars.corner_kw[at] };
}

const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/** Draw the chart under the slider, with the price above and the power below. */
function drawStrip(start, end) {
  if (!run.meter) return;
  const [first, last] = [locate(run.meter.edges_h, start), locate(run.meter.edges_h, end - 1e-6) + 1];
  const meter = Object.fromEntries(Object.entries(run.meter).map(
    ([name, values]) => [name, values.slice(first, last + (name === "edges_h"))]));
  const x = (timeH) => (1000 * (timeH - start) / (end - start)).toFixed(2);
  const steps = (values, y) =>
    values.map((value, at) => `V${y(value).toFixed(1)}H${x(meter.edges_h[at + 1])}`).join("");
  const parts = Object.entries({ building: "grey", solar: "solar", battery: "purple" }).filter(([part]) => meter[`${part}_kw`]);
  const up = Math.max(highest(meter.import_kw), ...parts.map(([part]) => highest(meter[`${part}_kw`])));
  const down = Math.max(highest(meter.export_kw), highest(meter.island_kw), -lowest(meter.battery_kw ?? []));
  const scale = 66 / (up + down || 1);
  const zero = 98 - down * scale;
  const area = (values, sign, colour) => svg("path", {
    d: `M0 ${zero}${steps(values, (kw) => zero - sign * kw * scale)}V${zero}Z`,
    style: `fill: var(--${colour})`,
  });
  const [minPrice, maxPrice] = [lowest(meter.price), highest(meter.price)];
  const priceY = (price) => 26 - 21 * (price - minPrice) / (maxPrice - minPrice || 1);
  byId("strip").replaceChildren(
    ...run.dark.map(([from, to]) => svg("rect", {
      x: x(from), width: Math.max(x(to) - x(from), 1), height: 100, style: "fill: var(--pale)",
    })),
    area(meter.import_kw, 1, parts.length ? "sky" : "blue"),
    area(meter.export_kw, -1, "green"),
    area(meter.island_kw, -1, "orange"),
    ...parts.map(([part, colour]) => svg("path", {
      class: "part", d: `M0 ${zero}${steps(meter[`${part}_kw`], (kw) => zero - kw * scale)}`, style: `stroke: var(--${colour})`,
    })),
    svg("path", { class: "price", d: `M0 ${priceY(meter.price[0])}${steps(meter.price, priceY)}` }),
  );
}

/** Draw each stay as a bar in the row of its parking space, coloured by the direction of power. */
function drawStays(from, to) {
  const tops = run.lots.map((_, lot) => run.lots.slice(0, lot).reduce((sum, { bays }) => sum + bays, 0));
  const rows = Math.max(tops.at(-1) + run.lots.at(-1).bays, 1);
  const x = (timeH) => 1000 * (Math.min(Math.max(timeH, from), to) - from) / (to - from);
  const bars = document.createDocumentFragment();
  cars.ev.forEach((ev, car) => {
    if (cars.bay[car] === null || cars.departure_h[car] <= from || cars.arrival_h[car] >= to) return;
    const bar = (start, end, kind) => svg("rect", {
      x: x(start), width: x(end) - x(start), y: tops[cars.lot[car]] + cars.bay[car] + 0.1, height: 0.8, class: kind,
    });
    const stay = svg("g", { "data-car": car }, svg("title", {}, ev), bar(cars.arrival_h[car], cars.departure_h[car], "idle"));
    for (let at = cars.corners[car]; run.has_flows && at < cars.corners[car + 1] - 1; at++) {
      const kw = cars.corner_kw[at];
      if (kw) stay.append(bar(cars.corner_h[at], cars.corner_h[at + 1], kw > 0 ? "charging" : "discharging"));
    }
    bars.append(stay);
  });
  byId("stays").setAttribute("viewBox", `0 0 1000 ${rows}`);
  byId("stays").style.height = `${Math.min(14 * rows, 260)}px`;
  byId("stays").replaceChildren(bars);
}
