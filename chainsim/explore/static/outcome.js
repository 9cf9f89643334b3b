// A case's results: the table of measures, what is said below it, and the figure.

import { isSameLine } from "./chart.js";
import { draw } from "./figure.js";
import { byId, compact, el, fill, listed, number, say, significant, table } from "./page.js";

const MOST_LINES = 4;

function figureOf(key, value) {
  if (typeof value === "string") return value;
  if (key === "fill_rate" && value != null) return `${number(100 * value, 1, 1)}%`;
  return Math.abs(value) < 1e3 ? significant(value, Math.abs(value) < 10 ? 3 : 1) : compact(value, 1e6, 0);
}

function cell(key, value, before) {
  if (before === undefined || (before == null && value == null)) return figureOf(key, value);
  return [figureOf(key, value), el("span.was", `was ${figureOf(key, before)}`)];
}

/** Say which stages the table leaves out, and whether the worst is among them. */
function extent({ stages: all, stage, outcome: { stages, worst } }) {
  if (stages.length === all.length) return "";
  const which = stage === "*" ? "from the market up" : "the chosen one and its nearest suppliers";
  const missing = worst && !stages.some(({ name }) => name === worst.name);
  const highest = missing ? ` Bullwhip is highest at ${worst.name}: ${figureOf("bullwhip", worst.bullwhip)}.` : "";
  return `The table has ${stages.length} of ${number(all.length)} stages, ${which}.${highest}`;
}

function hiddenLines(stages) {
  const groups = stages.map((stage) => stages.filter((other) => isSameLine(stage.order, other.order)));
  const first = groups.filter((group, at) => group.length > 1 && group[0] === stages[at]);
  return first.map((group) => `The orders of ${listed(group.map(({ name }) => name))} are the same.`);
}

/** `view` and `pinned` are the server's replies for the two cases. */
export async function showOutcome(view, pinned, allMeasures) {
  const [outcome, before] = [view.outcome, pinned?.outcome];
  const all = [...outcome.stages, ...(before?.stages ?? [])];
  const measures = allMeasures.filter(({ key }) => all.some((stage) => stage.measures[key]));
  const rows = outcome.stages.map((stage, place) => {
    const was = before?.stages.find((other) => other.name === stage.name)?.measures;
    return [[el(`span.swatch.role-${place}`), stage.name], ...measures.map(({ key }) => cell(key, stage.measures[key], was?.[key]))];
  });
  if (view.stages.length > 1 && outcome.cost) {
    rows.push([`All ${number(view.stages.length)} stages`, ...measures.map(({ key }) => (key === "cost" ? cell(key, outcome.cost, before?.cost) : ""))]);
  }
  fill(byId("measures"), table(["Stage", ...measures.map(({ label }) => label)], rows));

  const only = view.stages.length > MOST_LINES && view.stage !== "*" ? view.stage : null;
  const pin = pinned && [pinned.scenario !== view.scenario && pinned.scenario, pinned.words].filter(Boolean).join(", ");
  const remarks = [
    outcome.method,
    extent(view),
    ...(only ? [`The lines are those of ${only}.`] : hiddenLines(outcome.stages)),
    outcome.unstable && `The lines stop at period ${outcome.stages[0].order.length}.`,
    outcome.no_frequency,
    ...outcome.notes,
    view.left_out.length && `Left out, as these rules have no use for it: ${view.left_out.join(", ")}.`,
    pinned && `Pinned, and dashed: ${pin || "the scenario as it is"}.`,
    before?.unstable && `It is unstable, and its lines stop at period ${before.stages[0].order.length}.`,
  ];
  say("method", remarks.filter(Boolean).join(" "));
  const above = byId("figure").getBoundingClientRect().top - byId("results").getBoundingClientRect().top;
  byId("figure").style.setProperty("--above", `${above + document.querySelector(".bar").offsetHeight}px`);
  await draw(byId("figure"), outcome, before, only);
}
