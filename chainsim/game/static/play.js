// A player's page: follows the seat's view, and sends its orders.

import { briefing } from "./briefing.js";
import { follow, forget, linkedToken, remember, request, roomCode, roomPath, tokenFor } from "./link.js";
import { byId, capital, confirmed, copy, el, fill, listed, number, onSubmit, say, show, when } from "./page.js";
import * as seat from "./seat.js";

const SECOND_TAP = 400; // A new week ignores the button this long, lest a double tap order in it.
const OVERDUE_VIEW = 2000;
const linked = linkedToken();
const token = linked || tokenFor("play");
let view, deadline, formFor, charted, stale;

const reconnect = follow(roomPath("/seat/events"), token, { onView: render, onGone: turnAway });
onSubmit(byId("order-form"), "error", placeOrder);
byId("order-form").oninput = () => (byId("send").disabled = false); // Typing is no double tap.
byId("copy").onclick = ({ target }) => copy(`${location.origin}/play/${roomCode()}#${token}`, target);
setInterval(showClock, 250);

function render(latest) {
  if (linked && !view) remember({ page: "play", code: roomCode(), token, homework: latest.homework?.code, label: `Your game as ${latest.name}` });
  view = latest;
  clearTimeout(stale);
  const week = view.history?.at(-1);
  document.body.className = `role-${view.role}`;
  document.title = `${week ? `Week ${week.week} · ` : ""}${view.title}`;
  say("seat", capital(view.roles[view.role].role));
  say("who", view.homework ? view.name : view.solo ? view.title : `Team ${view.team} · ${view.name}`);
  show("notice", notice());
  show("rules", seat.rules(view));
  show("pipeline", week && view.pipeline && seat.pipeline(view));
  show("chain", week && view.chain && seat.wholeChain(view));
  byId("homework").hidden = !view.homework;
  if (view.homework) say("closes", `${view.homework.closed ? "It closed on" : "It is open until"} ${when(view.homework.closes)}.`);
  show("nervousness", view.nervousness && seat.nervousness(view));
  byId("week").hidden = !week;
  byId("history").hidden = !(view.history?.length > 1);
  if (week) {
    say("week-title", `Week ${week.week}`);
    say("story", seat.story(view));
    fill(byId("tiles"), seat.tiles(week));
    fill(byId("incoming"), seat.incoming(view));
    const weeks = `${view.round} ${view.seat} ${week.week} ${week.order}`;
    if (charted !== weeks) fill(byId("history-chart"), seat.historyCharts(view));
    charted = weeks;
    fill(byId("history-table"), seat.historyTable(view));
    showTurn(week);
  }
  deadline = view.seconds_left == null ? null : performance.now() + 1000 * view.seconds_left;
  showClock();
}

function notice() {
  const note = (heading, ...rest) => [el("h2", heading), rest];
  const cost = () => el("p", `Your own cost came to ${number(seat.totalCost(view))}.`);
  const debrief = view.debrief && el("a.button.primary", { href: `/debrief/${roomCode()}` }, "See the debrief");
  if (view.homework && view.state === "ended") {
    const heading = view.homework.finished ? "Your homework is handed in" : "The homework closed before you finished";
    return note(heading, cost(), debrief || el("p", `Your debrief opens here on ${when(view.homework.closes)}, when the homework closes.`));
  }
  switch (view.state) {
    case "lobby":
      if (view.round > 1) return [briefing(view), el("p.quiet", "You keep your seat. The round begins when your instructor starts it.")];
      return note(`You're in, ${view.name}`, el("p", `You are the ${view.roles[view.role].role} of team ${view.team}. The game begins when your instructor starts it.`));
    case "paused":
      return note("Paused", el("p", "Your instructor has paused the game."));
    case "finished":
      return note("Your team has finished", cost(), el("p", "Others are still playing, so keep it to yourself."));
    case "ended":
      return note(view.round > 1 ? `Round ${view.round} is over` : "The game is over", cost(), debrief || el("p", "Look up: the debrief is on the big screen. Keep this page open for another round."));
    default:
      return !view.history.length && note("Week 1", el("p", "Waiting for your customer's order."));
  }
}

function showTurn(week) {
  const running = view.state === "running";
  byId("order-form").hidden = !(running && view.turn);
  byId("waiting").hidden = !running || Boolean(view.turn);
  const others = listed(view.waiting_for.map((role) => `the ${view.roles[role].role}`));
  const who = { timer: "Time ran out, so a bot", bot: "A bot" }[week.decided_by] ?? "✓ You";
  say("waiting", view.turn || !running ? "" : `${who} ordered ${number(week.order)}. Waiting for ${others}.`);
  const turn = `${view.round} ${view.seat} ${view.week}`;
  // What is being typed must outlast a teammate's order, a pause and a lost connection.
  if (running && view.turn && formFor !== turn) {
    formFor = turn;
    resetForm();
  }
}

function resetForm() {
  const [fixed, ...later] = view.turn;
  const before = view.history.at(-2);
  const from = seat.supplier(view);
  say("order-label", from ? `Your order to the ${from}` : "How many to produce");
  say("error", "");
  const next = later.includes(null) ? "Fill in the weeks after it." : "Just send it.";
  const hints = [
    before?.decided_by === "timer" && `Time ran out last week, so a bot ordered ${number(before.order)} for you.`,
    fixed != null && `${view.rules.frozen ? "This order is binding" : "This week's order is set for you"}. ${next}`,
    fixed == null && before?.order_forecasts?.length > 0 && `Last week you forecast ${number(before.order_forecasts[0])} for this one.`,
  ];
  say("hint", hints.filter(Boolean).join(" "));
  byId("hint").hidden = !hints.some(Boolean);
  prepare(byId("order"), fixed, "");
  const boxes = later.map((settled, at) => {
    // A practice week's order is set whatever was promised, so it is no binding choice.
    if (at < view.rules.frozen) settled ??= view.rules.fixed_orders[view.week + at];
    const input = prepare(el("input", { autocomplete: "off", "data-what": `what you expect to order in week ${view.week + at + 1}` }), settled, before?.order_forecasts?.[at + 1] ?? "");
    return el("label", `Week ${view.week + at + 1}`, at < view.rules.frozen && ", binding", input);
  });
  fill(byId("forecasts"), boxes.length > 0 && el("p", "What you expect to order next"), boxes);
  show("suggestion", view.suggestion && view.turn.includes(null) && suggestion());
  byId("confirm").close();
  retype(byId("order-form").querySelector("input:not([readonly])") ?? byId("order"));
  byId("send").disabled = true;
  setTimeout(() => (byId("send").disabled = false), SECOND_TAP);
}

function suggestion() {
  const boxes = [...byId("order-form").querySelectorAll("input")];
  const free = boxes.map((box, at) => [box, Number(view.suggestion[at].toFixed(2)), at]).filter(([box]) => !box.readOnly);
  const onclick = () => {
    for (const [box, value] of free) box.value = value;
    byId("send").disabled = false;
    byId("send").focus();
  };
  const amounts = free.map(([, value, ahead], at) => [at > 0 && ", ", el("strong", number(value)), ahead > 0 && ` for week ${view.week + ahead}`]);
  const told = el("span", "The rule suggests ", amounts);
  return free.length > 0 && [told, el("button", { type: "button", onclick }, "Use it")];
}

function prepare(input, fixed, suggested) {
  input.readOnly = fixed != null;
  input.value = fixed ?? suggested;
  input.inputMode = view.rules.whole_units ? "numeric" : "decimal";
  return input;
}

/** Select a box's number, so that the next one replaces it and is not added to it. */
function retype(input) {
  input.focus();
  input.select();
}

function quantity(input) {
  const text = input.value.normalize("NFKC").trim();
  if (input.readOnly) return Number(text);
  // 1,000 and 1.000 are one thing in one country and another in the next, so neither passes.
  if (/^\d+([.,]\d\d?)?$/.test(text) || /^\d+\.\d{4,}$/.test(text)) return Number(text.replace(",", "."));
  retype(input);
  if (/^[-−]\s*\d/.test(text)) throw new Error("An order cannot be negative. To order nothing, enter 0.");
  throw new Error(text ? "Enter a number in plain digits, such as 8." : `Enter ${input.dataset.what ?? "a number"}. 0 is fine.`);
}

async function placeOrder() {
  const boxes = [...byId("order-form").querySelectorAll("input")];
  const [order, ...order_forecasts] = boxes.map(quantity);
  const body = { week: view.week, seat: view.seat, round: view.round, order, order_forecasts };
  const shown = view;
  try {
    await request("POST", roomPath("/orders"), { token, body });
  } catch (error) {
    if (error.status === 400) retype(byId("order"));
    if (!error.needs_confirmation) throw error;
    if (!(await confirmed("Are you sure?", error.message, "Send it anyway", "Change it"))) {
      return retype(boxes.find((box) => quantity(box) === Math.max(order, ...order_forecasts)));
    }
    await request("POST", roomPath("/orders"), { token, body: { ...body, confirmed: true } });
  }
  // The order is stored, so a new view is on its way; if not, the stream has died unnoticed.
  if (view === shown) stale = setTimeout(reconnect, OVERDUE_VIEW);
}

function showClock() {
  byId("clock").hidden = deadline == null;
  if (deadline == null) return;
  const seconds = Math.max(0, Math.ceil((deadline - performance.now()) / 1000));
  say("clock", `${seconds} s left`);
  byId("clock").classList.toggle("urgent", seconds <= 5 && Boolean(view.turn));
}

function turnAway() {
  forget(token);
  for (const card of document.querySelectorAll(".card")) card.hidden = true;
  show("notice", [
    el("h2", "You have no seat in this room"),
    el("p", "You may have joined in another browser, or the instructor freed your seat. For homework, use your own link, or ask for a new one."),
    el("a.button.primary", { href: `/join/${roomCode()}` }, "Join the room"),
  ]);
}
