// Plays one or two runs of playback.py on one clock.
//
// Period t happens at time t, and is shown until t + 1. The clock rests only half-way between,
// where each message is clear of the boxes.

import { capital, el, fill, number } from "./page.js";
import { newCase, totalsOf } from "./watch-case.js";
import { traceOf } from "./watch-charts.js";
import { shapeFor } from "./watch-layout.js";
import { MOST_FOLLOWED, deepest, followedOf, lineThrough, scalesOf, stagesOf } from "./watch-scales.js";
import { clamp, sizeOf, svg } from "./watch-svg.js";

const SECONDS_A_PERIOD = 1.4;
const SECONDS_A_STEP = 0.35;
const SPEEDS = [0.5, 1, 2, 4, 8];
const ICONS = {
  Play: "M4 2l10 6-10 6z",
  Pause: "M3 2h4v12H3zM9 2h4v12H9z",
  "Step back": "M3 3h2v10H3zM13 3v10L5 8z",
  "Step on": "M11 3h2v10h-2zM3 3v10l8-5z",
};
const icon = (name) => svg("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, svg("path", { d: ICONS[name] }));

/**
 * Fill `container` with a player of the periods that all `runs` have.
 * `keys` is where it listens to the keyboard, if not only within itself. `callOff` is its word for one.
 */
export function watch(container, played, { autoplay = true, keys = null, callOff = "call-off" } = {}) {
  const runs = played.map((run) => ({ ...run, callOff }));
  const [first, last] = [Math.max(...runs.map((run) => run.first)), Math.min(...runs.map((run) => run.last))];
  if (first > last) throw new Error("These runs have no period in common. Watch them one at a time.");
  const [{ unit }] = runs;
  const scales = scalesOf(runs);
  const cases = runs.map((run) => newCase(run, scales, runs));
  const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  let [time, goal, playing, frame, followed] = [first + 0.5, first + 0.5, false, 0, []];

  const button = (name, shortcut, onclick) => el("button", { type: "button", "aria-label": name, "aria-keyshortcuts": shortcut, title: name, onclick }, icon(name));
  const toggle = el("button.primary", { type: "button", "aria-keyshortcuts": "Space", onclick: () => (playing ? pause() : play()) });
  const scrubber = el("input", { type: "range", min: first, max: last, "aria-label": capital(unit), oninput: () => seek(scrubber.valueAsNumber) });
  const speed = el("select", { "aria-label": "Speed" }, SPEEDS.map((times) => el("option", { value: times }, `${times}×`)));
  speed.value = 1;
  const choices = runs.map(stagesOf).filter((stages) => stages.length > MOST_FOLLOWED);
  const names = [...new Set(choices.flat().map((stage) => stage.name))];
  const chosen = el("select", { "aria-label": "Stage to follow", onchange: draw }, names.map((name) => el("option", { value: name }, `Follow ${name}`)));
  if (names.length) chosen.value = deepest(choices[0]).name;
  const [clock, spoken] = [el("p.watch-clock"), el("p.watch-unseen", { role: "status" })];
  const cards = el("div.watch-cases", { tabindex: 0, role: "group", "aria-label": "The chain" }, cases.map((each) => each.node));
  const controls = [toggle, button("Step back", "ArrowLeft", () => step(-1)), button("Step on", "ArrowRight", () => step(1)), clock, scrubber, speed, names.length > 0 && chosen];
  const player = el("div.watch", cards, el("div.watch-foot", el("div.watch-controls", controls), el("div.watch-notes", legend(runs), el("p", extent(runs, first, last)))), spoken);

  function draw() {
    const [width, height] = sizeOf(player);
    if (!width) return;
    const lines = runs.map((run) => lineThrough(run, chosen.value));
    followed = lines.map(followedOf);
    const trace = traceOf(followed);
    const choose = (name) => {
      chosen.value = name;
      draw();
    };
    const totals = totalsOf(runs, lines);
    const arrange = ({ layout, hasCharts }) => {
      player.dataset.layout = layout;
      return cases.map((each, at) => each.arrange(lines[at], trace.lines[at], trace.isRelative, totals, hasCharts));
    };
    const ways = arrangements(runs, width, height);
    const way = ways.find((each) => arrange(each) && cards.scrollHeight <= cards.clientHeight + 1) ?? ways[0];
    const shared = { trace, hasCharts: way.hasCharts, messageSize: Infinity, onChoose: names.length > 0 && choose };
    for (const drawing of arrange(way)) drawing(shared);
    show();
  }

  function show() {
    const period = Math.floor(time);
    for (const each of cases) each.show(reducedMotion.matches ? period + 0.5 : time);
    if (clock.dataset.period === String(period)) return;
    const [text, date] = [`${capital(unit)} ${number(period)}`, runs[0].dates?.[period - runs[0].first]];
    fill(clock, text, date && el("span", date)).dataset.period = scrubber.value = period;
    scrubber.setAttribute("aria-valuetext", text);
  }

  /** Move the clock to a period, at once or in its own time. Only where it comes to rest is read out. */
  function go(period, { plays = false, glides = plays } = {}) {
    cancelAnimationFrame(frame);
    [goal, playing] = [clamp(period, first, last) + 0.5, plays];
    fill(toggle, icon(plays ? "Pause" : "Play"), plays ? "Pause" : "Play");
    if (!glides || (reducedMotion.matches && !plays)) time = goal;
    const stepRate = Math.max(1, Math.abs(goal - time)) / SECONDS_A_STEP;
    let before = performance.now();
    const tick = () => {
      // A tab that was hidden carries on where it was.
      const seconds = Math.min(performance.now() - before, 250) / 1000;
      before = performance.now();
      const stride = seconds * (playing ? speed.value / SECONDS_A_PERIOD : stepRate);
      time = clamp(goal, time - stride, time + stride);
      show();
      if (time !== goal) frame = requestAnimationFrame(tick);
      else if (playing) pause();
    };
    tick();
    const at = goal - 0.5;
    if (!plays && followed.length) spoken.textContent = [`${capital(unit)} ${number(at)}.`, ...cases.map((each, place) => each.describe(at, followed[place]))].join(" ");
  }

  const seek = (period) => go(Math.round(period));
  const pause = () => go(Math.floor(playing ? time : goal), { glides: true });
  const step = (periods) => go(Math.floor(playing ? time : goal) + periods, { glides: true });
  const faster = (steps) => (speed.selectedIndex = clamp(speed.selectedIndex + steps, 0, SPEEDS.length - 1));
  function play() {
    if (time >= last + 0.5) time = first + 0.5;
    go(last, { plays: true });
  }

  const actions = {
    " ": toggle.onclick,
    ArrowLeft: () => step(-1),
    ArrowRight: () => step(1),
    Home: () => seek(first),
    End: () => seek(last),
    "+": () => faster(1),
    "=": () => faster(1),
    "-": () => faster(-1),
  };
  function onKey(event) {
    if (!Object.hasOwn(actions, event.key) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.stopPropagation();
    // A menu keeps the focus after a choice, so it is left only ↑, ↓ and Enter.
    if (event.target.matches?.(event.key === " " ? "button" : ".watch-chain")) return;
    event.preventDefault();
    actions[event.key]();
  }

  fill(container, player);
  (keys ?? player).addEventListener("keydown", onKey);
  const resizing = new ResizeObserver(() => requestAnimationFrame(draw));
  resizing.observe(player);
  draw();
  if (autoplay && !reducedMotion.matches) play();
  else seek(first);

  function remove() {
    cancelAnimationFrame(frame);
    resizing.disconnect();
    (keys ?? player).removeEventListener("keydown", onKey);
    player.remove();
  }
  return { play, pause, seek, remove };
}

/** Return the ways to lay the runs out, the best first. Two that fit in no other way go without their charts. */
function arrangements(runs, width, height) {
  if (width < 640 || runs.length === 1) return [{ layout: width < 640 ? "narrow" : "alone", hasCharts: true }];
  const [halved, whole] = [width / 2 - 32, width - 32].map((room) => runs.map((run) => ({ room, ...shapeFor(run, room) })));
  const fitsInColumns = halved.every((shape) => shape.way === "across" && !shape.scale && shape.width <= shape.room);
  const fitsInRows = whole.every((shape) => shape.height + 180 <= height / 2);
  const isWorse = (shape, at) => shape.width > shape.room || shape.height > 2 * whole[at].height;
  const layouts = fitsInRows && !fitsInColumns ? ["rows", "columns"] : ["columns", "rows"];
  return [true, false].flatMap((hasCharts) => (halved.some(isWorse) ? ["rows"] : layouts).map((layout) => ({ layout, hasCharts })));
}

function legend(runs) {
  const keys = ["call-off", "shipment", "stock", "backlog"].map((look, at) => el("li", el(`span.watch-key.${look}`), at ? look : runs[0].callOff));
  const isRevised = runs.flatMap(stagesOf).some((stage) => stage.schedule);
  return el("ul.legend", keys, isRevised && el("li", "▲▼ change to a schedule"));
}

/** Say which periods these are, and whether two runs can fairly be compared. */
function extent(runs, first, last) {
  const { unit, periods, warmup } = runs.at(-1);
  const range = `${capital(unit)}s ${number(first)} to ${number(last)}`;
  const part = last - first + 1 < periods ? ` of ${number(periods)}` : "";
  const markets = (run) => run.nodes.filter((node) => node.kind === "market").map((node) => node.demand.slice(first - run.first, last - run.first + 1));
  const isAlike = new Set(runs.map((run) => JSON.stringify(markets(run)))).size === 1;
  const demand = runs.length === 1 ? "" : isAlike ? " Both meet the same demand." : " Their demands differ.";
  return `${range}${part}${warmup ? `, ${first > warmup ? "after" : "with"} the warm-up` : ""}.${demand}`;
}
