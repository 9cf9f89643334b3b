// A player's page: follows the seat's view, and sends its orders.

import { letIn, turnAway } from "./access.js";
import { briefing } from "./briefing.js";
import { follow, get, linkedToken, placeOf, roomCode, roomPath, tokenFor } from "./link.js";
import { showForm, takeOrders } from "./order-form.js";
import { byId, capital, copy, el, fill, listed, number, say, show, when } from "./page.js";
import * as seat from "./seat.js";

const OVERDUE_VIEW = 2000;
const linked = linkedToken();
const token = linked || tokenFor("play");
let view, deadline, charted, stale, admitted;

const reconnect = follow(roomPath("/seat/events"), token, { onView: render, onGone: noSeat });
// The order is stored, so a new view is on its way; if not, the stream has died unnoticed.
takeOrders(token, () => (stale = setTimeout(reconnect, OVERDUE_VIEW)));
byId("copy").onclick = ({ target }) => copy(`${location.origin}/play/${roomCode()}#${token}`, target);
setInterval(showClock, 250);

function render(latest) {
  const { homework, solo, name } = latest;
  if (!admitted) letIn({ page: "play", token, homework: homework?.code, solo, label: placeOf(token)?.label ?? `Your game as ${name}` });
  admitted = true;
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
    showWaiting(week);
  }
  showForm(view);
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

function showWaiting(week) {
  const waiting = view.state === "running" && !view.turn;
  byId("waiting").hidden = !waiting;
  const others = listed(view.waiting_for.map((role) => `the ${view.roles[role].role}`));
  const who = { timer: "Time ran out, so a bot", bot: "A bot" }[week.decided_by] ?? "✓ You";
  say("waiting", waiting ? `${who} ${seat.decision(view, week)}. Waiting for ${others}.` : "");
}

function showClock() {
  byId("clock").hidden = deadline == null;
  if (deadline == null) return;
  const seconds = Math.max(0, Math.ceil((deadline - performance.now()) / 1000));
  say("clock", `${seconds} s left`);
  byId("clock").classList.toggle("urgent", seconds <= 5 && Boolean(view.turn));
}

async function noSeat() {
  admitted = false;
  const { homework, solo } = placeOf(token) ?? {};
  const join = (code, words) => el("a.button.primary", { href: `/join/${code}` }, words);
  const refuse = (reason, ...actions) => admitted || turnAway(token, "You have no seat in this room", reason, actions);
  const database = "the server is running on another database";
  if (homework) {
    const set = await get(`/api/join/${homework}`).catch(() => true);
    if (set) refuse("Your instructor has deleted your game so that you can start again, or made you a new link.", join(homework, "Join the homework"));
    else refuse(`The homework was deleted, or ${database}. Tell your instructor.`);
  } else if (solo) refuse(`Your game was cleared away, or ${database}.`);
  else if (linked) refuse(`This link is incomplete or has been replaced, the game was deleted, or ${database}. Ask your instructor.`);
  else if (token) refuse(`Your seat was freed or is on another phone, the room was deleted, or ${database}.`, join(roomCode(), "Join the room"));
  else refuse("You may have joined in another browser. For homework, use your own link or your instructor's.", join(roomCode(), "Join the room"));
}
