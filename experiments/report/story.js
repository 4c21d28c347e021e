// The details of one visit: its booking, what happened, the causes of unmet energy, and its bill.
const CHART = { width: 440, height: 130, left: 34, right: 8, top: 10, bottom: 20 };

function table(header, rows) {
  const head = html("tr", {}, ...header.map((cell) => html("th", { scope: "col" }, cell)));
  const body = rows.map(([first, ...others]) => html(
    "tr", {}, html("th", { scope: "row" }, ...[first].flat()), ...others.map((cell) => html("td", {}, cell)),
  ));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}

function factsTable(car) {
  const served = cars.outcome[car] === "served";
  const of = (name) => cars[name][car];
  return table(["Visit", "booked", "actual"], [
    ["arrival", moment(of("declared_arrival_h")), moment(of("arrival_h"))],
    ["departure", moment(of("declared_departure_h")), moment(served ? of("departure_h") : null)],
    ["charge on arrival", kwh(of("declared_arrival_kwh")), kwh(of("arrival_h") === null ? null : of("arrival_kwh"))],
    ["charge on leaving", kwh(of("declared_target_kwh")), kwh(served ? of("final_kwh") : null)],
  ]);
}

function billTable(bill, balance) {
  const rows = bill.map(([line, working, amount]) =>
    [[line.replaceAll("_", " "), html("small", {}, working)], number(amount, 2)]);
  const total = [balance > 0 ? "the owner receives" : "the owner pays", number(Math.abs(balance), 2)];
  const element = table(["Bill", run.currency], [...rows, total]);
  element.querySelector("tbody").lastChild.className = "total";
  return element;
}

/** Return the chart of a car's stored energy, and a function that moves its cursor. */
function chargeChart(car) {
  const { width, height, left, right, top, bottom } = CHART;
  const [came, gone] = [cars.arrival_h[car], cars.departure_h[car]];
  const [due, dueOut] = [cars.declared_arrival_h[car], cars.declared_departure_h[car]];
  const [from, to] = [Math.min(came, due), Math.max(gone, dueOut ?? gone)];
  const full = cars.battery_kwh[car] || 1;
  const x = (timeH) => left + (width - left - right) * (timeH - from) / (to - from || 1);
  const y = (energy) => height - bottom - (height - top - bottom) * energy / full;
  const points = [];
  for (let at = cars.corners[car]; at < cars.corners[car + 1]; at++) {
    points.push(`${x(cars.corner_h[at])},${y(cars.corner_kwh[at])}`);
  }
  const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
  const target = y(cars.target_kwh[car]);
  const cursor = svg("path", { style: "stroke: var(--red); stroke-width: 2" });
  const booked = dueOut === null ? [] : [
    svg("path", { d: `M${x(due)} ${y(0) + 3}H${x(dueOut)}`, style: "stroke: var(--pale); stroke-width: 5" }),
    text((left + width) / 2, height - 2, "middle", "grey bar: the booking"),
  ];
  const chart = svg(
    "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Charge during the stay" },
    svg("polygon", { points: `${x(came)},${y(0)} ${points.join(" ")} ${x(gone)},${y(0)}`, fill: "#dcecf6" }),
    svg("path", { d: `M${left} ${target}H${width - right}`, style: "stroke: var(--grey); stroke-dasharray: 4 3" }),
    svg("polyline", { points: points.join(" "), style: "fill: none; stroke: var(--blue); stroke-width: 2" }),
    ...booked,
    text(left + 4, target + (target < 22 || cars.arrival_kwh[car] > cars.target_kwh[car] ? 12 : -4), "start", "target"),
    text(left - 5, top + 4, "end", number(full, full < 10 ? 1 : 0)),
    text(left - 5, y(full / 2) + 4, "end", "kWh"),
    text(left - 5, y(0), "end", "0"),
    text(left, height - 2, "start", moment(from)),
    text(width - right, height - 2, "end", moment(to)),
    cursor,
  );
  const move = (timeH) =>
    cursor.setAttribute("d", from <= timeH && timeH <= to ? `M${x(timeH)} ${top}V${y(0)}` : "");
  return [chart, move];
}

/** Quote an ID for a shell command. */
const quoted = (ev) => (/^[\w.:-]+$/.test(ev) ? ev : `'${ev.replaceAll("'", "'\\''")}'`);

/** Show a visit's details. Return a function that moves its chart's cursor to a time. */
function showStory(car) {
  const [headline, causes, bill, balance, actions] = run.stories[car];
  const drawn = run.has_flows && cars.outcome[car] === "served";
  const [chart, move] = drawn ? chargeChart(car) : ["", () => {}];
  const who = `Owner ${cars.owner[car]}, lot ${run.lots[cars.lot[car]].name}`;
  const reasons = causes.map(([text, energy]) => [text, kwh(energy)]);
  byId("story").replaceChildren(
    html("p", { class: "headline" }, headline),
    html("p", { class: "quiet" }, who),
    chart,
    cars.outcome[car] === "stayed_away" ? "" : factsTable(car),
    actions.length ? table(["What the owner did", ""], actions.map(([timeH, text]) => [text, moment(timeH)])) : "",
    causes.length ? table(["Causes of the unmet energy", ""], reasons) : "",
    billTable(bill, balance),
    html("code", {}, `parkwatt explain DIR --ev ${quoted(cars.ev[car])}`),
  );
  return move;
}
