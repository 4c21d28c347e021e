// The feeder's single-line diagram at the slider's time.

/** Return the feeder's elements that are not in their normal state, as a map for each kind. */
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

/** Return a tie's path. It is bent, or a stub to a second supply, so that it covers no other line. */
function tiePath(ends) {
  const [a, b] = ends.filter(([x]) => x > 0);
  if (!b) return [a, [a[0] + 0.4, a[1] + 0.4]];
  return [a, [(a[0] + b[0]) / 2 + 0.35, (a[1] + b[1]) / 2 + 0.35], b];
}

/** Return the point at `distance` from the first point towards the second. */
function towards([x, y], [toX, toY], distance) {
  const share = distance / Math.hypot(toX - x, toY - y);
  return [x + share * (toX - x), y + share * (toY - y)];
}

function drawFeeder(state, timeH) {
  const { nodes, sections, lots, flow } = run.feeder;
  const labelled = nodes.length <= 160;
  const across = !labelled ? 16 : highest(nodes.map(([, x]) => x)) > 8 ? 44 : 96;
  const place = ([x, y]) => [40 + x * across, 40 - y * (labelled ? 66 : 16)];
  const now = flow && locate(flow.edges_h, timeH);
  const places = new Map(nodes.map(([name, x, y]) => [name, place([x, y])]));
  const status = (kind, name) => state[kind].get(name)?.status ?? "fed";
  const [lines, marks] = [document.createDocumentFragment(), document.createDocumentFragment()];
  const label = (x, y, text, kind = "") => marks.append(svg("text", { x, y, class: kind }, text));
  for (const [at, [name, path, isTie, from, to]] of sections.entries()) {
    const points = (isTie ? tiePath(path) : path).map(place);
    const tie = state.tie.has(name) ? status("node", from) : "open";
    // If a section and its end node differ in supply, a switch is open. Draw a gap there.
    const drawn = [...points];
    for (const [node, end, next] of isTie ? [] : [[from, 0, 1], [to, points.length - 1, points.length - 2]]) {
      if (status("node", node) !== status("section", name)) drawn[end] = towards(points[end], points[next], across / 5);
    }
    const look = { points: drawn.join(" "), class: isTie ? tie : status("section", name) };
    const percent = flow?.load[now][at];
    const rated = percent && flow.rated[at];
    if (percent) look.style = `stroke-width: ${1.5 + Math.min(percent, 120) / 16}`;
    if (rated && percent > 100) look.class = "over";
    lines.append(svg("polyline", look, svg("title", {}, rated ? `${name}: ${percent}% of its rating` : name)));
    const [a, b] = points[0][0] > points.at(-1)[0] ? points.slice(0, 2) : points.slice(-2);
    const [x, y] = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
    if (across === 96) label(x, y - 11, name);
    if (state.fault.has(name)) marks.append(svg("path", { d: `M${x - 6} ${y - 6}l12 12m0 -12l-12 12` }));
  }
  for (const [at, [name, , , customers]] of nodes.entries()) {
    const [cx, cy] = places.get(name);
    const r = (customers === null ? 2.5 : 7) * (labelled ? 1 : 0.5);
    marks.append(svg("circle", { cx, cy, r, class: status("node", name) }, svg("title", {}, name)));
    const dark = state.node.get(name)?.darkShare ?? 0;
    const supplied = dark > 0 && dark < 1 ? ` (${number(100 * (1 - dark))}% supplied)` : "";
    if (labelled && (customers !== null || name === "SOURCE")) label(cx, cy - (supplied ? 24 : 18), name + supplied, "name");
    const volts = flow?.v[now][at];
    if (labelled && volts) label(cx, cy + 25, number(volts / 1000, 3), volts < 900 ? "low" : "");
  }
  for (const bus of new Set(lots.map((lot) => lot[1]))) {
    const [x, y] = places.get(bus);
    const here = lots.filter((lot) => lot[1] === bus);
    const kw = here.reduce((sum, [name]) => sum + (state.lot.get(name)?.kw ?? 0), 0);
    marks.append(svg("rect", { x: x - 13, y: y - 13, width: 26, height: 26, rx: 4 }));
    if (kw) label(x, y + 28, `supplies ${number(kw)} kW`, "name");
  }
  const [width, height] = [0, 1].map((axis) => highest([...places.values()].map((p) => p[axis])));
  const picture = byId("feeder");
  picture.setAttribute("viewBox", `0 0 ${width + 70} ${height + 38}`);
  picture.style.maxWidth = `${1.1 * (width + 70)}px`;
  picture.style.minWidth = labelled && width > 900 ? `${0.5 * width}px` : "0";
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
  return `${faults}${number(dark)} of ${number(all)} customers without supply`;
}
