// The slide that compares the treatments: each team a dot, beside the median and the bots.

import { compact, counted, el, number } from "./page.js";
import { heading, lead } from "./parts.js";

const shown = (measure, value) => (Math.abs(value) < 1e6 ? number(value, measure.digits, measure.digits) : compact(value));

function strip(measure, sample, at) {
  const mark = (look, value, title) => {
    const node = el(`span.mark.${look}`, { title: `${title}: ${shown(measure, value)}` });
    node.style.left = `${100 * Math.min(value / measure.most, 1)}%`;
    return node;
  };
  const teams = Object.entries(sample.values).sort(([, a], [, b]) => a - b);
  const dots = teams.map(([name, value], place) => {
    const dot = mark(`team.${value > measure.most ? "wild" : ""}`, value, name);
    dot.style.top = `${20 + 60 * ((0.5 + 0.618 * place) % 1)}%`; // So that equal values do not hide each other.
    return dot;
  });
  const label = teams.length ? `${sample.treatment}: from ${shown(measure, teams[0][1])} to ${shown(measure, teams.at(-1)[1])}; bots ${shown(measure, sample.bots)}` : `${sample.treatment}: none`;
  const marks = [sample.median != null && mark("middle", sample.median, "Median"), sample.bots != null && mark("bots", sample.bots, "Bots")];
  return el(`div.strip.role-${at}.${teams.length > 30 ? "crowded" : ""}`, { role: "img", "aria-label": label }, dots, marks);
}

function card(measure, unit) {
  const size = ({ values, counted: all }) => {
    const known = Object.keys(values).length;
    return known < all ? el("span.quiet", `${known} of ${counted(all, unit)}`) : measure.primary && el("span.quiet", counted(all, unit));
  };
  const rows = measure.samples.map((sample, at) => [
    el("div.name", el("strong", sample.treatment), size(sample)),
    strip(measure, sample, at),
    el("strong.median", shown(measure, sample.median)),
  ]);
  const findings = measure.contrasts.map(({ treatment, finding, verdict }) => el(`p.finding.${finding.replace(" ", "-")}`, el("strong", `${treatment}: `), verdict));
  const axis = el("div.axis", { "aria-hidden": "true" }, el("span", "0"), el("span", shown(measure, measure.most)));
  const title = el("h3", `${measure.title} `, el("span.quiet.small", `${measure.primary ? "" : "Secondary. "}${measure.about}`));
  return el(`section.card.measure.${measure.primary ? "main" : "panel"}`, title, rows, axis, el("span.axis.of-medians", "median"), findings);
}

export function treatments({ experiment }) {
  const title = "Did the treatments differ?";
  if (!experiment) return [heading(title), lead("Comparing the treatments…")];
  const { unit, measures, verdict, doubts, notes } = experiment;
  const [cost, ...others] = measures;
  const isWild = measures.some((measure) => measure.samples.some((sample) => Object.values(sample.values).some((value) => value > measure.most)));
  const keys = [["team", `A ${unit}`], ["middle", "Median"], ["bots", "Bots"], isWild && ["team.wild", "Beyond the scale"]].filter(Boolean);
  const [[first], ...rest] = measures[0].samples.map(({ treatment }) => [treatment, experiment.treatments[treatment]]);
  const leftOut = Object.entries(experiment.left_out).map(([name, why]) => `${name} (${why})`);
  const remarks = [
    ...notes,
    ...rest.map(([name, how]) => `“${name}” beside “${first}”: ${how.join(" ") || "The same game."}`),
    leftOut.length > 0 && `Not counted: ${leftOut.join("; ")}.`,
  ];
  return [
    heading(title, el("ul.legend", keys.map(([look, words]) => el("li", el(`span.mark.${look}`), words)))),
    el("p.verdict", el("strong", verdict)),
    card(cost, unit),
    doubts.length > 0 && el("p.small", doubts.join(" ")),
    others.length > 0 && el("div.panels.measures", others.map((measure) => card(measure, unit))),
    el("ul.glossary", remarks.filter(Boolean).map((line) => el("li", line))),
  ];
}
