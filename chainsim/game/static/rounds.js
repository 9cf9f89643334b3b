// The slide that sets the rounds side by side, for the class or for one team, beside the bots.

import { chart, legend } from "./chart.js";
import { capital, el, fill, number, table } from "./page.js";
import { heading, meter, money, ratio, scrolling } from "./parts.js";

function change(score, first) {
  if (!score || !first?.cost || score === first) return el("span");
  const share = Math.round(100 * (score.cost / first.cost - 1)) || 0;
  return el(`span.change.${share < 0 ? "better" : share > 0 ? "worse" : ""}`, `${share > 0 ? "+" : ""}${number(share)}%`);
}

function panels({ roles, comparison: { rounds } }, name) {
  const scoreOf = (round) => (name ? round.teams[name] : round.median);
  const botsOf = (round) => round.teams_bots[name] ?? round.bots;
  const scores = rounds.flatMap((round) => [scoreOf(round), botsOf(round)]).filter(Boolean);
  const most = Math.max(...scores.map((score) => score.cost));
  const drawn = rounds.flatMap((round) => [...(scoreOf(round)?.orders ?? []), botsOf(round).orders.at(-1)]).flat();
  const scale = [Math.min(0, ...drawn), 1.05 * Math.max(1, ...drawn)];
  const side = (label, look, score, first) => [el("span", label), meter([[look, score?.cost ?? 0]], most), el("strong", money(score?.cost)), change(score, first)];
  return rounds.map((round) => {
    const score = scoreOf(round);
    const measure = (label, key) => el("p.small", `${label}: `, el("strong", ratio(score?.[key])), `; bots ${ratio(botsOf(round)[key])}`);
    const lines = (score?.orders ?? []).map((values, at) => ({ values, look: `role-${at}`, marked: true }));
    return el(
      "figure.card.panel",
      el("h3", `Round ${round.number} `, el("span.quiet", round.title)),
      el("div.sides", side(name || "Class", "people", score, scoreOf(rounds[0])), side("Bots", "bots", botsOf(round), botsOf(rounds[0]))),
      chart(`Orders in round ${round.number}`, [...lines, { values: botsOf(round).orders.at(-1), look: "dotted" }], { scale }),
      measure(`Bullwhip at the ${roles.at(-1)}`, "bullwhip"),
      botsOf(round).nervousness != null && measure("Nervousness of a role", "nervousness"),
      el("p.quiet.small", round.about),
    );
  });
}

export function sideBySide(debrief) {
  const { rounds, note } = debrief.comparison;
  const names = [...new Set(rounds.flatMap((round) => Object.keys(round.teams)))];
  const shown = el("div.panels.rounds", panels(debrief, ""));
  const picker = el("select", { "aria-label": "Team", onchange: () => fill(shown, panels(debrief, picker.value)) }, new Option("The class", ""), names.map((name) => new Option(name)));
  const row = (name, pick) => [name, ...rounds.map((round) => el("span", `${money(pick(round)?.cost)} `, change(pick(round), pick(rounds[0]))))];
  const rows = [row("The class", (round) => round.median), row("Bots", (round) => round.bots), ...names.map((name) => row(name, (round) => round.teams[name]))];
  const keys = [...debrief.roles.map((role, at) => [`role-${at}`, `${capital(role)}'s orders`]), ["dotted", `The bots' ${debrief.roles.at(-1)}`]];
  return [
    heading(rounds.at(-1).title === rounds[0].title ? "Did playing again help?" : "Did the remedy help?", picker),
    el("p.verdict", el("strong", `Round ${rounds.at(-1).number}. `), rounds.at(-1).verdict),
    shown,
    legend(keys, { marked: true }),
    el("p.quiet.small", note),
    scrolling("Cost by team", table(["Cost", ...rounds.map((round) => `Round ${round.number}`)], rows)),
  ];
}
