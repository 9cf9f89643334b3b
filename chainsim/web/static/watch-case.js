// One run's card: its name and running totals, its pictures, and its figures for a screen reader.

import { capital, compact, el, fill, number, significant, sum, table } from "./page.js";
import { drawChain, eventsOf } from "./watch-chain.js";
import { drawSchedules, drawTrace } from "./watch-charts.js";
import { shapeFor } from "./watch-layout.js";
import { followedOf, lighting, stagesOf } from "./watch-scales.js";
import { fitted, sizeOf } from "./watch-svg.js";

const write = (value) => (Math.abs(value) < 100 && !Number.isInteger(value) ? significant(value, 0) : compact(value, 1e7, 0));

/**
 * Return the figures above a run. A schedule's worth is in the nervousness of the stage that sends
 * it and the stock of the one that gets it. Sums over all stages would hide both, as a supplier that
 * acts on a better schedule changes its own the more. These two are for all the periods shown: over
 * the first twenty, chance can put them either way round.
 */
export function totalsOf(runs, lines) {
  const cost = (run, row) => sum(stagesOf(run).map((stage) => sum(stage.cost.slice(0, row + 1))));
  const totals = runs.some((run) => cost(run, Infinity)) ? [{ name: "Cost so far", meaning: "Of all stages", at: cost }] : [];
  const line = lines.findLast((stages) => stages.some((stage) => stage.schedule));
  if (!line || runs.some((run) => run.last !== runs[0].last)) return totals;
  const run = runs[lines.indexOf(line)];
  const sender = line.find((stage) => stage.schedule);
  const suppliers = run.links.filter((link) => run.nodes[link.customer] === sender).map((link) => run.nodes[link.supplier]);
  const supplier = line.find((stage) => suppliers.includes(stage));
  const measure = (key, name, { name: stage }, meaning) => ({
    name,
    stage,
    meaning: `Of ${stage}, over all the periods shown: ${meaning}`,
    at: (which) => stagesOf(which).find((each) => each.name === stage)?.measures[key],
  });
  totals.push(measure("nervousness", "nervousness", sender, "the variance of the errors in its order forecasts, near periods counting most"));
  if (supplier) totals.push(measure("nsamp", "stock swing", supplier, "the variance of its net stock over that of market demand"));
  return totals.filter(({ at }) => runs.some((each) => at(each, 0) != null));
}

/** Where there are several `runs`, a bar sets each total against the largest. */
export function newCase(run, scales, runs) {
  const valueOf = (total, period, which = run) => total.at(which, period - which.first);
  const names = stagesOf(run).map((stage) => stage.name);
  const counters = el(runs.length > 1 ? "dl.compared" : "dl");
  const [chain, schedules, trace] = ["chain", "schedules", "trace"].map((name) => el(`div.watch-picture.watch-${name}`));
  const [scheduled, key, figures] = [el("div.watch-chart", el("h3", "Schedules sent"), schedules), el("div.watch-heading"), el("div.watch-unseen")];
  const charts = el("div.watch-charts", scheduled, el("div.watch-chart", key, trace));
  const node = el(
    "section.watch-case",
    el(
      "header",
      el("div.watch-title", el("h2", { title: run.name }, run.name), run.about ? el("p", { title: run.about }, run.about) : null),
      counters,
    ),
    chain,
    charts,
    figures,
  );
  let [pictures, moves, totals, shown] = [[], [], [], null];
  const short = (name, room) => fitted([name], 14, room, names).texts[0];

  function counter(total) {
    // Room for the final figure keeps the others still, and the bars of two runs the same length.
    total.value.style.minWidth = `${Math.max(...runs.map((each) => write(valueOf(total, each.last, each)).length)) - 0.4}ch`;
    return el("div", { title: total.meaning }, el("dt", total.stage ? `${short(total.stage, 85)}’s ${total.name}` : total.name), total.value);
  }

  /** Size the boxes. All cards do this before any is drawn, as they share the height. */
  function arrange(line, traced, isRelative, counted, hasCharts) {
    totals = counted.map((total) => ({ ...total, value: el("dd", "–") }));
    fill(counters, totals.map(counter));
    charts.hidden = !hasCharts;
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
    const entry = ({ look, name, sameAs }) =>
      el("li", { title: name }, el(`span.key.${look === "demand" ? "dotted" : look}`), short(name, 120), sameAs && ` = ${short(sameAs, 120)}`);
    fill(key, el("h3", `${capital(run.callOff)}s${isRelative ? " ÷ usual demand" : ""}`), el("ul.legend", traced.map(entry)));
    return (shared) => {
      pictures = [drawChain(chain, run, shape, scales, line, shared)];
      if (hasCharts) pictures.push(drawTrace(trace, run, traced, shared.trace));
      if (hasCharts && rows) pictures.push(drawSchedules(schedules, run, scales, followed));
      shown = null;
    };
  }

  function show(time) {
    const period = Math.floor(time);
    if (period !== shown) {
      shown = period;
      moves = pictures.map((draw) => draw(period));
      for (const total of totals) {
        const most = Math.max(...runs.map((each) => valueOf(total, period, each) ?? 0));
        total.value.textContent = write(valueOf(total, period));
        total.value.parentNode.style.setProperty("--share", most > 0 ? (valueOf(total, period) ?? 0) / most : 0);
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
      return `${stage.name}: ${[`${run.callOff} ${order}`, `stock ${stock}`, `backlog ${backlog}`, ...eventsOf(stage, scales, row)].join(", ")}.`;
    });
    const counted = totals.map((total) => `${total.stage ? `${total.stage}’s ` : ""}${total.name}: ${write(valueOf(total, period))}.`);
    return [`${run.name}${run.about ? `, ${run.about}` : ""}.`, ...each, ...counted].join(" ");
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
  const figures = table(["Stage", "Demand", capital(run.callOff), "Stock", "Backlog", "On its way", "Changes to its schedule", "Events"], rows);
  figures.createCaption().textContent = `${capital(run.unit)} ${number(period)}`;
  return figures;
}
