// What the settings form shows of the server's answers: the demand, and how bots play the game.

import { chart, legend } from "./chart.js";
import { byId, capital, compact, el, fill, sum, table } from "./page.js";

const cost = (bots) => compact(sum(bots.costs), 1e7, 0);
const bullwhip = (bots) => (bots.bullwhip.at(-1) == null ? "undefined" : `${compact(bots.bullwhip.at(-1), 1e4)}×`);
const lines = (rows) => rows.map((values, at) => ({ values, look: `role-${at}`, marked: true }));
const key = (names) => legend([...names.map((name, at) => [`role-${at}`, name]), ["dotted", "Customers"]], { marked: true });

export function showPlay(played) {
  const { demand, notes, random, treatments } = played;
  byId("redraw").hidden = !random;
  fill(byId("demand-chart"), chart(`Demand by week, from ${Math.min(...demand)} to ${Math.max(...demand)} cases`, [{ values: demand, look: "role-0", filled: true, steps: true }]));
  fill(byId("demand-notes"), notes.map((note) => el("p.note", note)));
  fill(byId("preview"), treatments.length ? byTreatment(played) : byRole(played));
}

export function showNoPlay(why) {
  fill(byId("demand-chart"), el("p.quiet", "No preview. ", why));
  fill(byId("demand-notes"));
  fill(byId("preview"), el("p.quiet", "No preview."));
}

function byRole({ demand, bots, roles }) {
  const total = (label, value) => el("div", el("dt", label), el("dd", value));
  return [
    el("dl.totals", total("Total cost", cost(bots)), total(`Bullwhip at the ${roles.at(-1)}`, bullwhip(bots))),
    el("p.quiet.small", "Orders"),
    chart("The bots' orders", [...lines(bots.orders), { values: demand, look: "dotted" }]),
    el("p.quiet.small", "Stock less backlog"),
    chart("The bots' stock less backlog", lines(bots.net_stock)),
    key(roles.map(capital)),
  ];
}

function byTreatment({ demand, treatments, roles }) {
  const label = `Orders of the ${roles.at(-1)}`;
  return [
    table(["Treatment", "Total cost", `Bullwhip at the ${roles.at(-1)}`], treatments.map(({ name, bots }) => [name, cost(bots), bullwhip(bots)])),
    el("p.quiet.small", label),
    chart(`${label}, by treatment`, [...lines(treatments.map(({ bots }) => bots.orders.at(-1))), { values: demand, look: "dotted" }]),
    key(treatments.map(({ name }) => name)),
  ];
}

const percent = (share) => (share == null ? "–" : `${Math.round(100 * share)}%`);

/** Show the estimate of how many teams are needed, or why there is none. */
export function showNeeded(needed) {
  const { error, verdict, unit, sizes, treatments = [], detectable, notes = [] } = needed ?? {};
  const chances = (name, shares) => (shares ? [[name, ...shares.map(percent)]] : []);
  const rows = treatments.flatMap(({ name, power, power_if_half }) => [...chances(`Chance of finding “${name}”`, power), ...chances("… if its effect is half as large", power_if_half)]);
  fill(
    byId("needed"),
    error && el("p.error", error),
    verdict && el("p", el("strong", verdict)),
    treatments.map((each) => el("p", `“${each.name}”: ${each.verdict}`)),
    sizes && el("div.scroll", { tabindex: 0, role: "group", "aria-label": "Power by size" }, table([`${capital(unit)}s in each treatment`, ...sizes], [...rows, ...chances("Fall in cost found 4 times in 5", detectable)])),
    notes.map((note) => el("p.quiet.small", note)),
  );
}
