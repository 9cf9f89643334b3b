// The parts of the debrief. Each is given the debrief, the chosen team, and the control that picks it.

import { chart, legend } from "./chart.js";
import { capital, compact, counted, el, number, sum, table } from "./page.js";
import { heading, lead, meter, money, ratio, scrolling } from "./parts.js";
import { replay } from "./replay.js";
import { sideBySide } from "./rounds.js";
import { treatments } from "./experiment.js";

const cost = (outcome) => sum(outcome.costs);
const ownScale = (outcome) => outcome.own_scale && el("span.pill", "On its own scale");
const weeksOf = (outcome) => outcome.orders[0].length;
const groupOf = (debrief, team) => debrief.groups.find((group) => group.treatment === team.treatment);
const outcomes = (debrief, group) => [...debrief.teams.filter((team) => team.treatment === group.treatment), group.bots, ...group.rules];
const ofTreatment = (group) => group.treatment && el("h3.treatment", group.treatment);

export const oneScale = el("input", { type: "checkbox" });
const withScaleBox = (picker) =>
  !picker.hidden && el("div.heading", el("label.check.small", oneScale, "One scale for all teams"), picker);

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
  const everyone = debrief.groups.flatMap((group) => outcomes(debrief, group));
  const most = Math.max(...everyone.filter((each) => !each.own_scale).map(cost));
  const row = (outcome, group) => {
    const isRule = !debrief.teams.includes(outcome);
    const weeks = counted(weeksOf(outcome), "week");
    const short = isRule || outcome.rank ? "" : `Only ${weeks}. `;
    const longer = !isRule && weeksOf(outcome) > debrief.weeks_compared ? `. All its ${weeks} cost ${money(sum(outcome.total_costs))}.` : "";
    const split = outcome.costs.map((value, role) => `${debrief.roles[role]} ${money(value)}`);
    return el(
      isRule ? "tr.rule" : "tr",
      el("td", outcome.rank ?? ""),
      el("td.text", el("strong", outcome.name), el("span.quiet", group.rules.includes(outcome) ? "A formula; see “By rule”" : short + outcome.about + longer)),
      el("td", { title: split.join(", ") }, meter([...outcome.costs.entries()], most)),
      el("td", money(cost(outcome))),
    );
  };
  const board = (group) => el("div", ofTreatment(group), el("table.leaders", el("tbody", outcomes(debrief, group).map((each) => row(each, group)))));
  const key = debrief.roles.map((role, at) => el(`li.role-${at}`, el("span.swatch"), capital(role)));
  return [
    heading("Who kept costs lowest?"),
    lead(`Each team's total cost over ${counted(debrief.weeks_compared, "week")}, split by role from left to right.${debrief.groups.length > 1 ? " Teams are ranked within their treatment." : ""}`),
    el("div.card", el("ul.legend", key), el("div.boards", debrief.groups.map(board))),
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
      el("h3", `${capital(role)} `, el("span.quiet", `cost ${money(team.total_costs[at])}`)),
      legend([[look, "Orders"], ["dotted", "Customers"]]),
      chart(`Orders of the ${role}, which peak at ${compact(Math.max(...team.orders[at]))}`, orders, { scale: orderScale, weeks }),
      legend([[look, "Stock less backlog"]]),
      chart(`Stock less backlog of the ${role}`, stock, { scale: stockScale, weeks }),
    );
  });
  return [
    heading("Orders and stock, up the chain", withScaleBox(picker)),
    el("p.lead", `${team.about}. Costs are of ${counted(weeksOf(team), "week")}. All roles are on one scale, in cases. `, ownScale(team)),
    el("div.panels", panels),
  ];
}

// Forecasts that are always off by the same amount have no variance, so the miss is shown too.
const meanMiss = ({ forecast_miss }, at) => forecast_miss[at] != null && el("p.quiet.small", `Its forecasts missed by ${ratio(forecast_miss[at])} cases on average.`);

function byRole(measure, title, explanation, unit, remark) {
  return (debrief) => {
    const most = Math.max(...debrief.groups.flatMap((group) => group.medians[measure]));
    const summary = (group) => {
      const ranked = outcomes(debrief, group).filter((each) => each.rank).length;
      const panels = group.medians[measure].map((value, at) =>
        el(
          `div.card.panel.role-${at}`,
          el("h3", `${capital(debrief.roles[at])} `, ranked > 1 && el("span.quiet", "median team")),
          el("p.figure", value == null ? "–" : ratio(value) + unit),
          meter([[at, value ?? 0]], most),
          remark?.(group.medians, at),
        ),
      );
      return group.medians[measure].some((value) => value != null) || !group.treatment ? [ofTreatment(group), el("div.panels", panels)] : [];
    };
    const name = (each) => [each.name, each.treatment, weeksOf(each) < debrief.weeks_compared && `only ${counted(weeksOf(each), "week")}`].filter(Boolean).join(", ");
    const rows = debrief.groups.flatMap((group) => outcomes(debrief, group)).map((each) => [name(each), ...each.compared[measure].map(ratio)]);
    const details = scrolling("By team", table(["Team", ...debrief.roles.map(capital)], rows));
    const isSteady = measure === "bullwhip" && new Set(debrief.demand.slice(0, debrief.weeks_compared)).size === 1;
    const over = `${isSteady ? "There is none, as demand did not vary in" : "Ranked teams, over"} ${counted(debrief.weeks_compared, "week")}.`;
    return [heading(title), lead(`${explanation} ${over}`), ...debrief.groups.flatMap(summary), details];
  };
}

function replays(debrief, team, picker) {
  const weeks = debrief.demand.length;
  const lines = (rows) => rows.map((values, at) => ({ values, look: `role-${at}`, marked: true }));
  const compared = [team, ...groupOf(debrief, team).rules];
  const priced = (outcome) => `Cost ${money(cost(outcome))}${weeks > debrief.weeks_compared ? ` in ${counted(Math.min(weeksOf(outcome), debrief.weeks_compared), "week")}` : ""}`;
  const panels = compared.map((outcome) => {
    const [orderScale, stockScale] = scales(outcome.own_scale ? [outcome] : compared.filter((each) => !each.own_scale));
    return el(
      "figure.card.panel",
      el("div.heading", el("h3", outcome.name), ownScale(outcome), el("strong", priced(outcome))),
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
    const parameter = ([key, symbol]) => {
      const shown = (value) => (key === "desired_stock" ? compact(value, 1e4, 0) : number(value, 2, 2));
      const [low, high] = [fit[`${key}_low`], fit[`${key}_high`]];
      const range = fit[key] != null && el("dd.range", high == null ? `${shown(low)} or more` : `${shown(low)}–${shown(high)}`);
      return el("div", el("dt", symbol), el(fit.pinned.includes(key) ? "dd" : "dd.unsure", shown(fit[key])), range);
    };
    const quality = `R² ${number(fit.r_squared, 2, 2)} over ${counted(fit.weeks, "week")}, with a usual miss of ${compact(fit.rmse)} cases.`;
    return el(
      `article.card.panel.role-${at}`,
      el("h3", `${fit.player} `, el("span.quiet", fit.role)),
      el("dl.fits", Object.entries({ theta: "θ", alpha: "α", beta: "β", desired_stock: "S′" }).map(parameter)),
      el("p", fit.meaning),
      fit.rmse != null && el("p.quiet.small", quality),
    );
  };
  return [
    heading("How each player ordered", picker),
    lead("Sterman's rule, fitted to the orders that each player chose. A value is faint where the play does not pin it down."),
    el("div.panels", debrief.players.filter((fit) => fit.team === team.name).map(card)),
    el("ul.glossary", debrief.glossary.map((line) => el("li", line))),
  ];
}

/** Return [name, draw] for each part that this game has. */
export function slides(debrief) {
  const hasForecasts = debrief.teams.some((team) => team.compared.forecast_miss.some((value) => value != null));
  return [
    debrief.comparison && ["Rounds", sideBySide],
    ["Demand", demand],
    ["Leaderboard", leaderboard],
    ["Orders and stock", ordersAndStock],
    ["Bullwhip", byRole("bullwhip", "The bullwhip", "The variance of each role's orders, over that of the customers' demand. Above 1, the chain amplifies it.", "×")],
    hasForecasts && ["Nervousness", byRole("nervousness", "The nervousness each role caused", "The variance of the errors in its order forecasts, with near weeks counting most. Its supplier bears it.", "", meanMiss)],
    ["By rule", replays],
    debrief.groups[0].treatment && ["Treatments", treatments],
    ["Players", players],
    ["Watch it run", replay],
  ].filter(Boolean);
}
