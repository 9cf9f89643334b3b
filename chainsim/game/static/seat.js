// The parts of a player's screen that only show: each is a function of the seat's view.

import { chart, legend } from "./chart.js";
import { capital, compact, counted, el, listed, number, table } from "./page.js";

export const supplier = (view) => view.roles[view.role + 1]?.role;
const customer = (view) => (view.role ? `the ${view.roles[view.role - 1].role}` : "customers");

export const isOwn = ({ sent, name }) => sent.by === "player" && sent.player === name;

/** Who took the seat's latest turn, and what they ordered. With frozen periods it is for a later week. */
export function sentence({ name, sent: { week, by, player, for_week: forWeek, order } }) {
  const ordered = `ordered ${number(order)}${forWeek > week ? ` for week ${forWeek}` : ""}`;
  if (forWeek == null) return `${number(order)} went out as set`;
  if (by === "timer") return `time ran out, so a bot ${ordered}`;
  if (by === "bot") return `a bot ${ordered}`;
  return player === name ? `you ${ordered}` : `${player}, who had this seat, ${ordered}`;
}

function amount(tag, value) {
  const text = compact(value, 1e6, 2);
  return el(text.length > 4 ? `${tag}.long` : tag, text);
}

const tile = (label, value, look = "") => el(`div.${look}`, el("dt", label), amount("dd", value));

export function tiles(week) {
  return [
    tile("Arrived", week.received),
    tile("Asked for", week.demand),
    tile("Shipped", week.shipped),
    tile("In stock", week.stock, "main"),
    week.lost ? tile("Sales lost", week.lost, "short") : tile("Backlog", week.backlog, week.backlog ? "short" : ""),
    tile("Cost", week.cost),
  ];
}

export function story(view) {
  const [week, before] = [view.history.at(-1), view.history.at(-2)];
  const owed = before?.backlog ? `, on top of the ${number(before.backlog)} you owed` : "";
  const left = week.backlog ? `still owe ${number(week.backlog)}` : `have ${number(week.stock)} left`;
  const sentences = [
    `${week.received ? counted(week.received, "case") : "Nothing"} arrived.`,
    `${capital(customer(view))} asked for ${number(week.demand)}${owed}.`,
    `You shipped ${number(week.shipped)} and ${left}.`,
    week.lost > 0 && `Sales of ${number(week.lost)} were lost.`,
    view.state !== "ended" && `Your cost so far is ${number(view.cost)}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** What the seat is told besides its orders: the market's demand, or its customer's forecasts. */
export function incoming(view) {
  const [week, before] = [view.history.at(-1), view.history.at(-2)];
  const parts = [];
  if ("market_demand" in week) {
    parts.push(el("p.story", "Shared from the shop: customers bought ", el("strong", number(week.market_demand)), "."));
  }
  if (week.customer_forecasts.length) {
    const cells = week.customer_forecasts.map((value, at) => {
      const earlier = before?.customer_forecasts[at + 1];
      const change = earlier == null ? "new" : earlier === value ? "same" : `was ${compact(earlier)}`;
      return el("li.mail", `Week ${week.week + at + 1}`, amount("strong", value), el("span", change));
    });
    parts.push(el("h2", `What ${customer(view)} expects to ask for`), el("ol.belt", cells));
  }
  return parts;
}

export function pipeline(view) {
  const { on_order: total, overdue, orders } = view.pipeline;
  const box = (look, when, value, where) => el(`li.${look}`, when, amount("strong", value), el("span", where));
  const boxes = orders.map(({ due, quantity, in_mail }) =>
    box(in_mail ? "mail" : "", `Week ${due}`, quantity, in_mail ? "in mail" : "due"),
  );
  if (overdue) boxes.unshift(box("late", "Overdue", overdue, "to come"));
  const caveat = supplier(view) ? `, if the ${supplier(view)} has the stock` : "";
  return [
    el("div.heading", el("h2", "Your pipeline"), el("span.pill", `${compact(total)} on order`)),
    boxes.length > 0 && el("ol.belt", boxes),
    el("p.quiet.small", `An order arrives ${counted(view.rules.delay, "week")} after you place it${caveat}.`),
  ];
}

export function wholeChain(view) {
  const rows = view.chain.map((stand, at) => [
    el(`span.role-${at}`, el("span.swatch"), at === view.role ? el("strong", "You") : capital(view.roles[at].role)),
    ...["stock", "backlog", "coming"].map((key) => compact(stand?.[key])),
  ]);
  return [el("h2", "The whole chain"), table(["Role", "In stock", "Backlog", "On its way"], rows)];
}

export function nervousness(view) {
  const { nervousness: score, instability, miss } = view.nervousness;
  const whom = supplier(view) ? `The ${supplier(view)}` : "Production";
  const explanation =
    miss == null
      ? "This appears once your first forecasts have come due."
      : `Your orders miss your forecasts by ${counted(Number(miss.toFixed(1)), "case")} on average. Nervousness counts how much that miss varies.`;
  return [
    el("h2", "The nervousness you cause"),
    el("dl.tiles", tile("Nervousness", score && Number(score.toFixed(1)), "main"), tile("Plan changed, %", instability && Math.round(100 * instability))),
    el("p.quiet.small", `${whom} has to plan again whenever you change a number. ${explanation}`),
  ];
}

export function historyCharts(view) {
  const column = (pick) => view.history.map(pick).filter((value) => value != null);
  const [look, weeks] = [`role-${view.role}`, view.history.length];
  const flows = [
    { values: column((week) => week.order), look },
    { values: column((week) => week.demand), look: "dotted" },
  ];
  const stock = [{ values: column((week) => week.stock - week.backlog), look, filled: true }];
  return [
    legend([[look, "Orders placed"], ["dotted", "Asked of you"]]),
    chart("The orders placed and what was asked of you, by week", flows, { weeks }),
    legend([[look, "Stock (below zero is backlog)"]]),
    chart("Your stock less backlog, by week", stock, { weeks }),
  ];
}

export function historyTable(view) {
  const columns = { Week: "week", In: "received", Asked: "demand", Out: "shipped", Stock: "stock", Owed: "backlog", Order: "order", Cost: "cost" };
  if (view.history.some((week) => "market_demand" in week)) columns.Market = "market_demand";
  const rows = view.history.map((week) => Object.values(columns).map((key) => compact(week[key])));
  return table(Object.keys(columns), rows.reverse());
}

export function rules(view) {
  const seats = view.roles.map(({ role, player }, at) =>
    el(`li.role-${at}`, capital(role), el("span", at === view.role ? "you" : (player ?? "Bot"))),
  );
  return [el("h2", "Your chain"), el("ol.chain", seats), view.rules && el("ul.points", points(view).map((point) => el("li", point)))];
}

function points(view) {
  const { costs, min_order: least, order_multiple: multiple, capacity, frozen } = view.rules;
  const rates = [
    [costs.holding, "a week for each case in stock"],
    [costs.backlog, "a week for each case you owe"],
    [costs.lost, "for each lost sale"],
    [costs.transit, "a week for each case on its way to your customer"],
    [costs.order, "for each order"],
    [costs.regular, "a week for each case of regular capacity"],
    [costs.overtime, "for each case ordered beyond it"],
  ].filter(([rate]) => rate).map(([rate, what]) => `${number(rate)} ${what}`);
  const limits = [[least, "at least"], [capacity, "at most"], [multiple, "a multiple of"]]
    .filter(([limit]) => limit != null).map(([limit, how]) => `${how} ${number(limit)}`);
  return [
    `Each week you ship what ${customer(view)} asked for, and decide how much to ${supplier(view) ? `order from the ${supplier(view)}` : "produce"}.`,
    rates.length > 0 && `You pay ${listed(rates)}. ${view.solo ? "Keep the whole chain's cost low" : "The team with the lowest total wins"}.`,
    !view.pipeline && `An order arrives ${counted(view.rules.delay, "week")} after you place it, at the earliest.`,
    ...(view.state === "lobby" ? [] : view.remedies.map(({ about }) => about)),
    limits.length > 0 && `An order must be ${listed(limits)}.`,
    frozen > 0 && `You decide each order ${counted(frozen, "week")} before it goes out, and cannot change it.`,
    !view.solo && "No talking: what you send is all that the others know of you.",
  ].filter(Boolean);
}
