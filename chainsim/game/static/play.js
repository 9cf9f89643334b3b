// A player's page: follows the seat's view, and sends its orders.

import { letIn, lookUp, turnAway } from "./access.js";
import { briefing } from "./briefing.js";
import { follow, linkedToken, placeOf, roomCode, roomPath, tokenFor } from "./link.js";
import { showForm, takeOrders } from "./order-form.js";
import { byId, capital, copy, counted, el, fill, listed, number, say, show, when } from "./page.js";
import * as seat from "./seat.js";

const OVERDUE_VIEW = 2000;
const linked = linkedToken();
const token = linked || tokenFor("play");
let view, deadline, charted, stale, admitted;

const reconnect = follow(roomPath("/seat/events"), token, { onView: render, onGone: noSeat });
takeOrders(token, () => {
  clearTimeout(stale);
  stale = setTimeout(reconnect, OVERDUE_VIEW); // If no view comes, the stream may have died unnoticed.
});
byId("copy").onclick = ({ target }) => copy(`${location.origin}/play/${roomCode()}#${token}`, target);
setInterval(showClock, 250);

function render(latest) {
  const { homework, solo } = latest;
  if (!admitted) letIn({ page: "play", token, homework: homework?.code, solo, label: label(latest) });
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
  const isCurrent = week && view.state !== "ended"; // An early end drops the week that these are of.
  show("pipeline", isCurrent && view.pipeline && seat.pipeline(view));
  show("chain", isCurrent && view.chain && seat.wholeChain(view));
  byId("homework").hidden = !view.homework;
  if (view.homework) say("closes", `${view.homework.closed ? "It closed on" : "It is open until"} ${when(view.homework.closes)}.`);
  show("nervousness", view.nervousness && view.rules.order_forecasts > view.rules.frozen && seat.nervousness(view));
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
    showWaiting();
  }
  showForm(view);
  deadline = view.seconds_left == null ? null : performance.now() + 1000 * view.seconds_left;
  showClock();
}

function label({ homework, solo, name, roles, role }) {
  if (homework) return `Your homework as ${name}`;
  return solo ? `Your own game, as the ${roles[role].role}` : `Your seat as ${name}`;
}

function notice() {
  const note = (heading, ...rest) => [el("h2", heading), rest];
  const shorter = view.cost_weeks < view.history?.length ? ", which is as far as the debrief compares the teams" : "";
  const cost = () => el("p", `Your seat's cost came to ${number(view.cost)} over ${counted(view.cost_weeks, "week")}${shorter}.`);
  const place = `You are the ${view.roles[view.role].role} of team ${view.team}.`;
  const debrief = view.debrief && el("a.button.primary", { href: `/debrief/${roomCode()}` }, "See the debrief");
  if (view.homework && view.state === "ended") {
    const heading = view.homework.finished ? "Your homework is handed in" : "The homework closed before you finished";
    return note(heading, cost(), debrief || el("p", `Your debrief opens here on ${when(view.homework.closes)}, when the homework closes.`));
  }
  switch (view.state) {
    case "lobby":
      if (view.newcomer) return note(`You're in, ${view.name}`, el("p", "The class is between rounds. Keep this page open, and you play in the next one."));
      if (view.round > 1) return [briefing(view), el("p.quiet", `${place} The round begins when your instructor starts it.`)];
      return note(`You're in, ${view.name}`, el("p", `${place} The game begins when your instructor starts it.`));
    case "paused":
      return note("Paused", el("p", "Your instructor has paused the game."));
    case "finished":
      return note("Your team has finished", el("p", `Your seat's cost came to ${number(view.cost)}.`), el("p", "Others are still playing, so keep it to yourself."));
    case "ended":
      if (!view.cost_weeks) return note("The game was stopped", el("p", "Your team had not completed a week. Keep this page open: you keep your seat if it starts again."));
      return note(view.round > 1 ? `Round ${view.round} is over` : "The game is over", cost(), debrief || el("p", "Look up: the debrief is on the big screen. Keep this page open for another round."));
    default:
      return !view.history.length && note("Week 1", el("p", "Waiting for your customer's order."));
  }
}

function showWaiting() {
  const waiting = view.state === "running" && !view.turn;
  byId("waiting").hidden = !waiting;
  if (!waiting) return say("waiting", "");
  const others = listed(view.waiting_for.map((role) => `the ${view.roles[role].role}`));
  say("waiting", `${seat.isOwn(view) ? "✓ " : ""}${capital(seat.sentence(view))}. Waiting for ${others}.`);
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
  const why = await whyNoSeat(placeOf(token) ?? {});
  if (!admitted) turnAway(token, ...why);
}

/** Return what to give `turnAway` after the token. A code is offered only if it can be joined. */
async function whyNoSeat({ homework, solo }) {
  const { known, new_database: isNew } = await lookUp(roomCode());
  const join = (code, words) => el("a.button.primary", { href: `/join/${code}` }, words);
  const heading = homework ? "This browser no longer opens your homework" : "You have no seat in this room";
  if (homework && known) return [heading, "Your instructor has made you a new link. Ask them for it."];
  if (homework && (await lookUp(homework)).known) return [heading, "Your instructor has deleted your game, so that you can start again.", join(homework, "Join the homework")];
  if (known && linked) return [heading, "This link was cut short, or has been replaced. Ask your instructor for a new one."];
  if (known) {
    const cause = token ? "Your seat was freed, or has moved to another browser." : "You may have joined in another browser.";
    return [heading, `${cause} Join under the same name to get your seat back.`, join(roomCode(), "Join the room")];
  }
  const cause = isNew ? "It was started on a new, empty database." : "The game was deleted, or the server is running on another database.";
  return ["The server does not know this game", solo && !homework ? cause : `${cause} Tell your instructor.`];
}
