// The replay: the slider, the parking bays and the vehicle list. They share one time and one car.
const MOST_LISTED = 2000;
const times = run.times_h;
const everyCar = cars.ev.map((_, car) => car);
const view = { at: run.opening, car: null, moveCursor: () => {}, timer: null, zoomed: false, span: [] };

// The bays

function buildLot({ name, bays: count }) {
  const total = run.lots.reduce((sum, lot) => sum + lot.bays, 0);
  const size = Math.max(10, Math.min(40, Math.floor(Math.sqrt(95000 / total))));
  const grid = html("div", { class: "bays", role: "group", "aria-label": `Spaces of lot ${name}` });
  grid.style.setProperty("--bay", `${size}px`);
  const bays = Array.from({ length: count }, (_, bay) =>
    grid.appendChild(html("button", { class: "bay", type: "button", tabindex: bay ? -1 : 0 })));
  grid.addEventListener("click", ({ target, detail: byPointer }) => {
    if (target.car === undefined) return;
    choose(target.car);
    // In a narrow window the story lies below the bays.
    if (byPointer) byId("story").firstChild.scrollIntoView({ block: "nearest" });
  });
  grid.addEventListener("keydown", (event) => moveFocus(event, bays));
  const status = html("small");
  byId("lots").append(html("h3", {}, `Lot ${name} `, status), grid);
  return { bays, status };
}

/** Move the focus between bays with the arrow keys. The tab key stops once in each lot. */
function moveFocus(event, bays) {
  const across = bays.filter((bay) => bay.offsetTop === bays[0].offsetTop).length;
  const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -across, ArrowDown: across }[event.key];
  if (!step) return;
  event.preventDefault();
  const next = bays[bays.indexOf(event.target) + step];
  if (!next) return;
  for (const bay of bays) bay.tabIndex = bay === next ? 0 : -1;
  next.focus();
}

function paintBay(bay, position, car, timeH) {
  bay.car = car;
  bay.setAttribute("aria-pressed", car === view.car);
  bay.classList.toggle("broke", Boolean(cars.broke_booking[car]));
  if (car === undefined) {
    delete bay.dataset.state;
    bay.title = `Space ${position + 1}: empty`;
    return;
  }
  const share = (energy) => `${Math.min(100, 100 * energy / (cars.battery_kwh[car] || 1))}%`;
  const now = run.has_flows ? chargeAt(car, timeH) : null;
  bay.dataset.state = !now ? "parked" : now.kw > 0 ? "charging" : now.kw < 0 ? "discharging" : "idle";
  bay.style.cssText = `--charge: ${now ? share(now.kwh) : "100%"}; --target: ${now ? share(cars.target_kwh[car]) : "0"}`;
  const power = now?.kw ? ` at ${number(Math.abs(now.kw), 1)} kW` : "";
  bay.title = `${cars.ev[car]}: ${now ? `${kwh(now.kwh)}, ` : ""}${bay.dataset.state}${power}`;
}

function paintLots(timeH, feeder) {
  const parked = lots.map(() => new Map());
  for (const car of everyCar) if (isParked(car, timeH)) parked[cars.lot[car]].set(cars.bay[car], car);
  lots.forEach(({ bays, status }, lot) => {
    const { name, spaces } = run.lots[lot];
    bays.forEach((bay, position) => paintBay(bay, position, parked[lot].get(position), timeH));
    const room = spaces === null ? "" : ` in ${number(spaces)} spaces`;
    const dark = feeder?.lot.has(name) ? ", disconnected from the grid" : "";
    status.textContent = `${number(parked[lot].size)} parked${room}${dark}`;
  });
}

// The site and the reasons

const MOST_REASONS = 12;  // on one topic

function gauge(name, tone, share, words) {
  const bar = html("span", { class: "gauge" }, html("i"));
  bar.style.cssText = `--tone: var(--${tone}); --share: ${Math.min(100, 100 * share)}%`;
  return [html("span", {}, name), bar, html("span", {}, words)];
}

function paintSite(timeH) {
  const meter = run.meter;
  if (!byId("site") || !meter) return;
  const at = locate(meter.edges_h, timeH, 0, meter.edges_h.length - 1);
  const rows = [["Building", "building", "grey"], ["Solar", "solar", "solar"]]
    .filter(([, part]) => meter[`${part}_kw`])
    .flatMap(([name, part, tone]) => {
      const values = meter[`${part}_kw`];
      return gauge(name, tone, values[at] / (highest(values) || 1), `${number(values[at], 1)} kW`);
    });
  if (run.battery_kwh) {
    const [kw, stored] = [meter.battery_kw?.[at] ?? 0, meter.stored_kwh[timeH < meter.edges_h[at + 1] ? at : at + 1]];
    const state = kw ? `${kw > 0 ? "charging" : "discharging"} at ${number(Math.abs(kw), 1)} kW` : "idle";
    const words = `${number(stored, 1)} of ${number(run.battery_kwh)} kWh, ${state}`;
    rows.push(...gauge("Battery", "purple", stored / run.battery_kwh, words));
  }
  byId("site").replaceChildren(...rows);
}

/** List the reasons by topic. Of the cars' reasons, only the chosen car's are shown. */
function paintReasons(timeH, chosen) {
  const { start_h: starts, end_h: ends, car, leads, topic, topics, text, texts, joined, until_h: until } = run.reasons;
  const now = Math.min(timeH, run.horizon_h - 1e-6);
  const known = until === null || now < until;
  const groups = new Map();
  for (let at = 0; known && at < starts.length && starts[at] <= now; at++) {
    if (ends[at] <= now || (car[at] >= 0 && car[at] !== chosen)) continue;
    const name = car[at] >= 0 ? `Car ${cars.ev[chosen]}` : topics[topic[at]];
    const since = (joined || car[at] >= 0) && starts[at] < now && name !== "Price" ? ` (Figures as of ${moment(starts[at])}.)` : "";
    if (!groups.has(name)) groups.set(name, []);
    groups.get(name).push([leads[at], texts[text[at]] + since]);
  }
  const entries = [...groups.keys()].sort().flatMap((name) => {
    const sentences = groups.get(name).sort((a, b) => b[0] - a[0]).map(([, words]) => words);
    const more = sentences.length > MOST_REASONS ? [`${number(sentences.length - MOST_REASONS)} more are in the log.`] : [];
    return [html("dt", {}, name), html("dd", {}, ...[...sentences.slice(0, MOST_REASONS), ...more].map((words) => html("p", {}, words)))];
  });
  const cut = "The reasons from this time on did not fit in the page. To see them, run parkwatt explain DIR --why TOPIC --at TIME.";
  byId("reasons").replaceChildren(...(known ? entries : [html("dd", {}, cut)]));
  byId("why").hidden = known && !entries.length;
}

// The time

function readings(timeH) {
  const meter = run.meter;
  if (!meter || timeH >= meter.edges_h.at(-1)) return [];
  const at = locate(meter.edges_h, timeH);
  const reading = (name, value) => html("span", {}, `${name} `, html("b", {}, value));
  const ways = ["import", "export", "island", "building", "solar", "battery"]
    .filter((way) => way === "import" || meter[`${way}_kw`]?.[at]);
  return [
    ...ways.map((way) => reading(way, `${number(meter[`${way}_kw`][at], 1)} kW`)),
    reading("price", `${number(meter.price[at], 3)} ${run.currency}/kWh`),
  ];
}

/** Let the slider and its chart span the whole run, or the day that holds a time. */
function frame(timeH) {
  const days = run.days_h;
  const day = locate(days, timeH, 0, days.length - 1);
  const [from, to] = view.zoomed ? days.slice(day, day + 2) : [times[0], times.at(-1)];
  if (from === view.span[0] && to === view.span[1]) return;
  view.span = [from, to];
  Object.assign(byId("time"), { min: from, max: view.zoomed && to < times.at(-1) ? times[locate(times, to - 1e-6)] : to, step: "any" });
  byId("first").textContent = moment(from);
  byId("last").textContent = moment(to);
  drawStrip(from, to);
  if (view.zoomed) drawStays(from, to);
}

function setZoomed(zoomed) {
  [view.zoomed, view.span] = [zoomed, []];
  byId("zoom").textContent = zoomed ? "Show all" : "Zoom to this day";
  byId("zoom").setAttribute("aria-pressed", zoomed);
  byId("day").hidden = !zoomed;
  show(view.at);
}

function show(at) {
  view.at = Math.max(0, Math.min(times.length - 1, at));
  const timeH = times[view.at];
  const feeder = run.feeder && feederAt(timeH);
  frame(timeH);
  byId("time").value = timeH;
  byId("time").setAttribute("aria-valuetext", moment(timeH, LONG));
  byId("clock").textContent = moment(timeH, LONG);
  byId("readings").replaceChildren(...readings(timeH));
  paintLots(timeH, feeder);
  paintSite(timeH);
  paintReasons(timeH, view.car);
  view.moveCursor(timeH);
  if (feeder) {
    drawFeeder(feeder, timeH);
    byId("supply").textContent = describeFeeder(feeder);
  }
}

function nearest(timeH) {
  const at = locate(times, timeH);
  return timeH - times[at] > times[at + 1] - timeH ? at + 1 : at;
}

function setPlaying(playing) {
  clearInterval(view.timer);
  const tick = () => (view.at === times.length - 1 ? setPlaying(false) : show(view.at + 1));
  view.timer = playing ? setInterval(tick, times.length > 200 ? 80 : 350) : null;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (playing && view.at === times.length - 1) show(0);
}

/** Move to the next or previous logged time on a key press. The slider's own scale is hours. */
function stepByKey(event) {
  const page = Math.ceil(times.length / 20);
  const step = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -page, PageUp: page }[event.key];
  if (!step) return;
  event.preventDefault();
  show(view.at + step);
}

// The vehicles

const FILTERS = {
  all: () => true,
  short: (car) => cars.outcome[car] === "served" && cars.short_kwh[car] > 0,
  strayed: (car) => cars.broke_booking[car],
  turned_away: (car) => cars.outcome[car] === "turned_away",
  no_show: (car) => cars.outcome[car] === "no_show",
};

const OUTCOMES = { no_show: "did not arrive", turned_away: "turned away", stayed_away: "stayed away" };

function outcomeText(car) {
  if (cars.outcome[car] !== "served") return OUTCOMES[cars.outcome[car]];
  return cars.short_kwh[car] ? `${kwh(cars.short_kwh[car])} short` : "served";
}

/** Fill the vehicle list. An exact ID comes first, then partial IDs, then matches in the text. */
function list() {
  const [words, filter] = [byId("search").value.trim().toLowerCase(), byId("filter").value];
  const closeness = (car) => {
    const [ev, owner] = [cars.ev[car].toLowerCase(), cars.owner[car].toLowerCase()];
    const storyMatches = () => /\p{L}/u.test(words) &&
      `${outcomeText(car)} ${run.lots[cars.lot[car]].name} ${run.stories[car][0]}`.toLowerCase().includes(words);
    return ev === words ? 3 : ev.includes(words) || owner.includes(words) ? 2 : Number(storyMatches());
  };
  const scores = everyCar.map((car) => (FILTERS[filter](car) ? closeness(car) : 0));
  const worse = (a, b) => (filter === "short" ? cars.short_kwh[b] - cars.short_kwh[a] : 0);
  const found = everyCar.filter((car) => scores[car]).sort((a, b) => scores[b] - scores[a] || worse(a, b));
  const listed = found.slice(0, MOST_LISTED);
  byId("vehicles").replaceChildren(...listed.map((car) => new Option(`${cars.ev[car]} · ${outcomeText(car)}`, car)));
  byId("vehicles").value = view.car;
  byId("matches").textContent = `${number(found.length)} of ${number(everyCar.length)}` +
    (found.length > listed.length ? `; the first ${number(MOST_LISTED)} are listed` : "");
  return listed;
}

function choose(car) {
  view.car = car;
  view.moveCursor = showStory(car);
  byId("vehicles").value = car;
  show(view.at);
}

/** Choose a car, and go to its arrival unless it is there now. */
function visit(car) {
  const cameH = cars.arrival_h[car] ?? cars.declared_arrival_h[car];
  const before = locate(times, cameH);
  if (!isParked(car, times[view.at])) view.at = times[before] < cameH ? before + 1 : before;
  choose(car);
}

const lots = run.lots.map(buildLot);
byId("days").hidden = run.days_h.length < 3;
byId("zoom").addEventListener("click", () => setZoomed(!view.zoomed));
byId("earlier").addEventListener("click", () => show(nearest(times[view.at] - 24)));
byId("later").addEventListener("click", () => show(nearest(times[view.at] + 24)));
byId("stays").addEventListener("click", ({ target }) => target.parentNode.dataset.car && visit(Number(target.parentNode.dataset.car)));
byId("time").addEventListener("input", ({ target }) => show(nearest(target.valueAsNumber)));
byId("time").addEventListener("keydown", stepByKey);
byId("back").addEventListener("click", () => show(view.at - 1));
byId("forward").addEventListener("click", () => show(view.at + 1));
byId("play").addEventListener("click", () => setPlaying(view.timer === null));
byId("search").addEventListener("input", list);
byId("search").addEventListener("keydown", ({ key }) => key === "Enter" && list().slice(0, 1).forEach(visit));
byId("filter").addEventListener("change", list);
byId("vehicles").addEventListener("change", ({ target }) => target.value && visit(Number(target.value)));
list();
// Open on the parked car that leaves with the most unmet energy. Among the cars that leave short,
// prefer one whose owner broke the booking.
const present = everyCar.filter((car) => isParked(car, times[view.at]));
const notable = present.filter((car) => cars.broke_booking[car] && cars.short_kwh[car]);
const [first] = [...([notable, present].find((some) => some.length) ?? everyCar)]
  .sort((a, b) => cars.short_kwh[b] - cars.short_kwh[a]);
if (first !== undefined) choose(first);
else byId("story").append(html("p", { class: "headline" }, "No vehicle booked or arrived."));
show(view.at);
