// A case's results: the table of measures, what is said below it, and the figure.

import { draw } from "./figure.js";
import { byId, compact, el, fill, number, say, table } from "./page.js";

const MOST_LINES = 4;

function figureOf(key, value) {
  if (typeof value === "string") return value;
  if (key === "fill_rate" && value != null) return `${number(100 * value, 1, 1)}%`;
  const digits = Math.abs(value) < 10 ? 3 : 1;
  return Math.abs(value) < 1e3 ? number(value, digits, digits) : compact(value, 1e6, 0);
}

function cell(key, value, before) {
  if (before === undefined || (before == null && value == null)) return figureOf(key, value);
  return [figureOf(key, value), el("span.was", `was ${figureOf(key, before)}`)];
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
    only && `The lines are those of ${only}.`,
    outcome.no_frequency,
    ...outcome.notes,
    view.left_out.length && `Left out, as these rules have no use for it: ${view.left_out.join(", ")}.`,
    pinned && `Pinned, and dashed: ${pin || "the scenario as it is"}.`,
  ];
  say("method", remarks.filter(Boolean).join(" "));
  const above = byId("figure").getBoundingClientRect().top - byId("results").getBoundingClientRect().top;
  byId("figure").style.setProperty("--above", `${above + document.querySelector(".bar").offsetHeight}px`);
  await draw(byId("figure"), outcome, before, only);
}
