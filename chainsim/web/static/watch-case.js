// One run's card: its name and running totals, its pictures, and its figures for a screen reader.

import { capital, compact, el, fill, number, sum, table } from "./page.js";
import { drawChain, eventsOf } from "./watch-chain.js";
import { drawSchedules, drawTrace } from "./watch-charts.js";
import { shapeFor } from "./watch-layout.js";
import { followedOf, lighting, stagesOf } from "./watch-scales.js";
import { sizeOf } from "./watch-svg.js";

/**
 * Smoothing spreads a correction over later periods, and may change just as many units in all.
 * So the changes to the call-off itself, which leave a supplier no time, have their own total.
 */
const TOTALS = [
  { name: "Cost", meaning: "Of all stages, in the periods played so far", of: (stage) => stage.cost },
  { name: "Units rescheduled", meaning: "All changes to all stages' schedules, up or down", of: (stage) => stage.schedule?.revised },
  { name: "Last-minute", meaning: "Of those, the changes to the call-off itself", of: (stage) => stage.schedule?.revisions.map(([revision]) => Math.abs(revision)) },
];

function totalUntil(run, { of }, period) {
  return sum(stagesOf(run).map((stage) => sum(of(stage)?.slice(0, period - run.first + 1) ?? [])));
}

/** Where there are several `runs`, a bar sets each total against the largest. */
export function newCase(run, scales, runs) {
  const totals = TOTALS.filter(({ of }) => runs.flatMap(stagesOf).some((stage) => of(stage)?.some(Boolean))).map((total) => ({ ...total, value: el("dd") }));
  const written = (total, period, which = run) => compact(totalUntil(which, total, period), 1e7, 0);
  // Room for the final figure keeps the others still, and the bars of two runs the same length.
  for (const total of totals) total.value.style.minWidth = `${Math.max(...runs.map((each) => written(total, each.last, each).length)) - 0.4}ch`;
  const [chain, schedules, trace] = ["chain", "schedules", "trace"].map((name) => el(`div.watch-picture.watch-${name}`));
  const [scheduled, key, figures] = [el("div.watch-chart", el("h3", "Schedules sent"), schedules), el("div.watch-heading"), el("div.watch-unseen")];
  const node = el(
    "section.watch-case",
    el(
      "header",
      el("div.watch-title", el("h2", { title: run.name }, run.name), run.about ? el("p", { title: run.about }, run.about) : null),
      el(runs.length > 1 ? "dl.compared" : "dl", totals.map(({ name, meaning, value }) => el("div", { title: meaning }, el("dt", name), value))),
    ),
    chain,
    el("div.watch-charts", scheduled, el("div.watch-chart", key, trace)),
    figures,
  );
  let [pictures, moves, shown] = [[], [], null];

  /** Size the boxes. All cards do this before any is drawn, as they share the height. */
  function arrange(line, traced, isRelative) {
    const followed = followedOf(line);
    const shape = shapeFor(run, sizeOf(chain)[0]);
    const rows = followed.filter((stage) => stage.schedule).length;
    node.style.setProperty("--chain", `${shape.height / 16}rem`);
    node.style.setProperty("--rows", rows);
    node.classList.toggle("watch-large", followed.length < stagesOf(run).length);
    scheduled.hidden = !rows;
    // A chain that scrolls sideways needs the focus for that.
    if (shape.width > sizeOf(chain)[0]) chain.tabIndex = 0;
    else chain.removeAttribute("tabindex");
    const names = traced.map(({ look, name }) => el("li", { title: name }, el(`span.key.${look === "demand" ? "dotted" : look}`), name));
    fill(key, el("h3", isRelative ? "Call-offs ÷ usual demand" : "Call-offs"), el("ul.legend", names));
    return (shared) => {
      pictures = [drawChain(chain, run, shape, scales, line, shared), drawTrace(trace, run, traced, shared.trace)];
      if (rows) pictures.push(drawSchedules(schedules, run, scales, followed));
      shown = null;
    };
  }

  function show(time) {
    const period = Math.floor(time);
    if (period !== shown) {
      shown = period;
      moves = pictures.map((draw) => draw(period));
      for (const total of totals) {
        const most = Math.max(...runs.map((each) => totalUntil(each, total, period)));
        total.value.textContent = written(total, period);
        total.value.parentNode.style.setProperty("--share", most > 0 ? totalUntil(run, total, period) / most : 0);
      }
      fill(figures, figuresOf(run, scales, period));
    }
    for (const move of moves) move(time);
  }

  /** Return a period in a few sentences, to be read out. */
  function describe(period, followed) {
    const row = period - run.first;
    const each = followed.map((stage) => {
      const [order, stock, backlog] = ["order", "on_hand", "backlog"].map((key) => scales.write(stage, stage[key][row]));
      return `${stage.name}: ${[`call-off ${order}`, `stock ${stock}`, `backlog ${backlog}`, ...eventsOf(stage, scales, row)].join(", ")}.`;
    });
    return [`${run.name}${run.about ? `, ${run.about}` : ""}.`, ...each, `So far: ${totals.map((total) => `${total.name} ${written(total, period)}`).join(", ")}.`].join(" ");
  }

  return { node, arrange, show, describe };
}

function figuresOf(run, scales, period) {
  const row = period - run.first;
  const rows = stagesOf(run).map((stage, at) => {
    const coming = run.links
      .filter((link) => link.customer === at)
      .map((link) => {
        const supplier = run.nodes[link.supplier];
        const underWay = link.shipments.filter(([sent, arrives]) => sent <= period && period < arrives);
        return `${scales.write(link.units === 1 ? stage : supplier, sum(underWay.map(([, , quantity]) => quantity)))} from ${supplier.name ?? "outside"}`;
      });
    const changes = (stage.schedule?.revisions[row] ?? []).flatMap((revision, ahead) => {
      const { way, text } = lighting(scales, stage, revision);
      return way ? [`${run.unit} ${number(period + ahead)} ${way} ${text}`] : [];
    });
    const amounts = ["demand", "order", "on_hand", "backlog"].map((key) => scales.write(stage, stage[key][row]));
    return [stage.name, ...amounts, ...[coming, changes, eventsOf(stage, scales, row)].map((list) => list.join(", ") || "none")];
  });
  const figures = table(["Stage", "Demand", "Call-off", "Stock", "Backlog", "On its way", "Changes to its schedule", "Events"], rows);
  figures.createCaption().textContent = `${capital(run.unit)} ${number(period)}`;
  return figures;
}
