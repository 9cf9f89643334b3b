// The parts of the debrief. Each is given the debrief, the chosen team, and the control that picks it.

import { chart, legend } from "./chart.js";
import { capital, compact, counted, el, number, sum, table } from "./page.js";
import { heading, lead, meter, money, ratio, scrolling } from "./parts.js";
import { sideBySide } from "./rounds.js";

const cost = (outcome) => sum(outcome.costs);
const ownScale = (outcome) => outcome.own_scale && el("span.pill", "On its own scale");

export const oneScale = el("input", { type: "checkbox" });
const withScaleBox = (picker) =>
  !picker.hidden && el("div.heading", el("label.check.small", oneScale, "One scale for all teams"), picker);

function median(values) {
  const known = values.filter((value) => value != null).sort((a, b) => a - b);
  const middle = (known.length - 1) / 2;
  return known.length ? (known[Math.floor(middle)] + known[Math.ceil(middle)]) / 2 : null;
}

/** Return the axes that fit these teams or rules; or the class's, if the box is ticked. */
function scales(outcomes) {
  if (oneScale.checked) return [outcomes[0].order_scale, outcomes[0].stock_scale];
  return ["orders", "net_stock"].map((key) => {
    const values = outcomes.flatMap((outcome) => outcome[key].flat());
    return [Math.min(0, ...values), 1.05 * Math.max(1, ...values)];
  });
}

function demand(debrief) {
  const scale = [Math.min(0, ...debrief.demand), 1.25 * Math.max(1, ...debrief.demand)];
  const series = [{ values: debrief.demand, look: "role-0", filled: true, steps: true }];
  return [
    heading("What the customers really bought"),
    lead(debrief.demand_story),
    el("div.card", el("p.quiet.small", "Cases a week"), chart(debrief.demand_story, series, { scale })),
  ];
}

function leaderboard(debrief) {
  const everyone = [...debrief.teams, debrief.bots, ...debrief.rules];
  const most = Math.max(...everyone.filter((each) => !each.own_scale).map(cost));
  const rows = everyone.map((outcome) => {
    const isRule = !debrief.teams.includes(outcome);
    const short = isRule || outcome.rank ? "" : `Only ${counted(outcome.orders[0].length, "week")}. `;
    const split = outcome.costs.map((value, role) => `${debrief.roles[role]} ${money(value)}`);
    return el(
      isRule ? "tr.rule" : "tr",
      el("td", outcome.rank ?? ""),
      el("td.text", el("strong", outcome.name), el("span.quiet", debrief.rules.includes(outcome) ? "A formula; see “By rule”" : short + outcome.about)),
      el("td", { title: split.join(", ") }, meter([...outcome.costs.entries()], most)),
      el("td", money(cost(outcome))),
    );
  });
  const key = debrief.roles.map((role, at) => el(`li.role-${at}`, el("span.swatch"), capital(role)));
  return [
    heading("Who kept costs lowest?"),
    lead(`Each team's total cost over ${counted(debrief.weeks_compared, "week")}, split by role from left to right.`),
    el("div.card", el("ul.legend", key), el("table.leaders", el("tbody", rows))),
  ];
}

function ordersAndStock(debrief, team, picker) {
  const weeks = debrief.demand.length;
  const [orderScale, stockScale] = scales([{ ...team, orders: [...team.orders, debrief.demand] }]);
  const panels = debrief.roles.map((role, at) => {
    const look = `role-${at}`;
    const orders = [{ values: team.orders[at], look }, { values: debrief.demand, look: "dotted" }];
    const stock = [{ values: team.net_stock[at], look, filled: true }];
    return el(
      `figure.card.panel.${look}`,
      el("h3", `${capital(role)} `, el("span.quiet", `cost ${money(team.costs[at])}`)),
      legend([[look, "Orders"], ["dotted", "Customers"]]),
      chart(`Orders of the ${role}, which peak at ${compact(Math.max(...team.orders[at]))}`, orders, { scale: orderScale, weeks }),
      legend([[look, "Stock less backlog"]]),
      chart(`Stock less backlog of the ${role}`, stock, { scale: stockScale, weeks }),
    );
  });
  return [
    heading("Orders and stock, up the chain", withScaleBox(picker)),
    el("p.lead", `${team.about}. All roles are on one scale, in cases. `, ownScale(team)),
    el("div.panels", panels),
  ];
}

function byRole(measure, title, explanation, unit) {
  return (debrief) => {
    const medians = debrief.roles.map((_, at) => median(debrief.teams.map((team) => team[measure][at])));
    const panels = medians.map((value, at) =>
      el(
        `div.card.panel.role-${at}`,
        el("h3", `${capital(debrief.roles[at])} `, debrief.teams.length > 1 && el("span.quiet", "median team")),
        el("p.figure", value == null ? "undefined" : ratio(value) + unit),
        meter([[at, value ?? 0]], Math.max(...medians)),
      ),
    );
    const rows = [...debrief.teams, debrief.bots, ...debrief.rules].map((each) => [each.name, ...each[measure].map(ratio)]);
    const details = scrolling("By team", table(["Team", ...debrief.roles.map(capital)], rows));
    return [heading(title), lead(explanation), el("div.panels", panels), details];
  };
}

function replays(debrief, team, picker) {
  const weeks = debrief.demand.length;
  const lines = (rows) => rows.map((values, at) => ({ values, look: `role-${at}`, marked: true }));
  const compared = [team, ...debrief.rules];
  const panels = compared.map((outcome) => {
    const [orderScale, stockScale] = scales(outcome.own_scale ? [outcome] : compared.filter((each) => !each.own_scale));
    return el(
      "figure.card.panel",
      el("div.heading", el("h3", outcome.name), ownScale(outcome), el("strong", `Cost ${money(cost(outcome))}`)),
      el("p.quiet.small", "Orders"),
      chart(`Orders of ${outcome.name}`, lines(outcome.orders), { scale: orderScale, weeks }),
      el("p.quiet.small", "Stock less backlog"),
      chart(`Stock of ${outcome.name}`, lines(outcome.net_stock), { scale: stockScale, weeks }),
      el("p.quiet.small", outcome.about),
    );
  });
  return [
    heading("The same demand, ordered by rule", withScaleBox(picker)),
    legend(debrief.roles.map((role, at) => [`role-${at}`, capital(role)]), { marked: true }),
    el("div.panels.rules", panels),
  ];
}

function players(debrief, team, picker) {
  if (!debrief.players) return [heading("How each player ordered"), lead("Fitting a rule to each player…")];
  const card = (fit) => {
    const at = debrief.roles.indexOf(fit.role);
    const values = { θ: number(fit.theta, 2, 2), α: number(fit.alpha, 2, 2), β: number(fit.beta, 2, 2), "S′": compact(fit.desired_stock, 1e4, 0) };
    const quality = `R² ${number(fit.r_squared, 2, 2)} over ${counted(fit.weeks, "week")}, with a usual miss of ${compact(fit.rmse)} cases.`;
    return el(
      `article.card.panel.role-${at}`,
      el("h3", `${fit.player} `, el("span.quiet", fit.role)),
      el("dl.fits", Object.entries(values).map(([name, value]) => el("div", el("dt", name), el("dd", value)))),
      el("p", fit.meaning),
      fit.rmse != null && el("p.quiet.small", quality),
    );
  };
  return [
    heading("How each player ordered", picker),
    lead("Sterman's rule, fitted to the orders that each player chose."),
    el("div.panels", debrief.players.filter((fit) => fit.team === team.name).map(card)),
    el("ul.glossary", debrief.glossary.map((line) => el("li", line))),
  ];
}

/** Return [name, draw] for each part that this game has. */
export function slides(debrief) {
  const hasForecasts = debrief.teams.some((team) => team.nervousness.some((value) => value != null));
  return [
    debrief.comparison && ["Rounds", sideBySide],
    ["Demand", demand],
    ["Leaderboard", leaderboard],
    ["Orders and stock", ordersAndStock],
    ["Bullwhip", byRole("bullwhip", "The bullwhip", "The variance of each role's orders, over that of the customers' demand. Above 1, the chain amplifies it.", "×")],
    hasForecasts && ["Nervousness", byRole("nervousness", "The nervousness each role caused", "The variance of the errors in its order forecasts, with near weeks counting most. Its supplier bears it.", "")],
    ["By rule", replays],
    ["Players", players],
  ].filter(Boolean);
}
