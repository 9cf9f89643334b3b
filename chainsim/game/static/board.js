// The instructor's live board. It is made for a projector, so it shows no stock, demand or length.

import { letIn, offerLink, turnAway, whyNotInstructor } from "./access.js";
import { briefing } from "./briefing.js";
import { invite } from "./invitation.js";
import { fetchFile, follow, get, linkedToken, request, roomCode, roomPath, tokenFor } from "./link.js";
import { ask, byId, capital, confirmed, counted, el, fill, isSecondClick, listed, onDownload, say, submitted, trying } from "./page.js";
import { showDeal, treatmentsShown } from "./treatments.js";

const SLOW_SECONDS = 30;
const STATES = { lobby: "Waiting for players", running: "Playing", paused: "Paused", ended: "Over" };

const token = linkedToken() || tokenFor("board");
let view, viewedAt, site, admitted, deleted;

follow(roomPath("/board/events"), token, { onView, onGone });
setInterval(showWaits, 500);

const send = (method, path, body) => request(method, roomPath(path), { token, body, repeatable: true });

/** After a refusal, the controls go back to what is true. */
async function change(method, path, body) {
  if (await trying(() => send(method, path, body))) return;
  byId("timer").value = view.turn_seconds;
  byId("share").checked = view.debrief_shared;
}

// The buttons change places with the state, so the second of two clicks would land on another.
for (const id of ["controls", "requests"]) {
  byId(id).addEventListener("click", (event) => isSecondClick(event) && event.stopPropagation(), { capture: true });
}
for (const action of ["start", "pause", "resume"]) {
  byId(action).onclick = () => change("POST", "/control", { action });
}
byId("end").onclick = async () => {
  const played = view.teams.some((team) => team.week > 1 || team.finished);
  const detail = played ? "The debrief will cover the weeks played so far. This cannot be undone." : "No team has completed a week, so there is no debrief. You can start again.";
  if (await confirmed("End the game now?", detail, "End the game", "Play on")) {
    change("POST", "/control", { action: "end" });
  }
};
byId("timer").onchange = ({ target }) => change("PUT", "/timer", { seconds: Number(target.value) });
byId("share").onchange = async ({ target: { checked } }) => {
  const detail = "It shows every treatment to every player, which would spoil a later round of the experiment.";
  if (checked && view.treatments.length && !(await confirmed("Share the debrief?", detail, "Share it", "Not yet"))) byId("share").checked = false;
  else change("PUT", "/sharing", { shared: checked });
};
byId("show-treatments").onchange = () => render(view);
byId("more").onclick = openSettings;
byId("debrief").href = byId("earlier").href = `/debrief/${roomCode()}`;
onDownload(byId("backup"), () => fetchFile(roomPath("/backup"), token));

/** It is asked for again with the next view, if this fails. */
async function showInvitation() {
  say("join-code", roomCode());
  site = (await invite(roomPath(), token).catch(() => null))?.site;
  say("site", (site ?? location.origin).replace("http://", ""));
  say("late-code", `To join the next round, go to ${byId("site").textContent} and enter ${roomCode()}.`);
  offerLink(token, site ?? location.origin, view.title);
}

async function onGone() {
  admitted = false;
  const why = await whyNotInstructor(token, "room", deleted);
  if (!admitted) turnAway(token, ...why);
}

function onView(latest) {
  if (!admitted) letIn({ page: "board", token, label: `The board of ${latest.title}` });
  if (!admitted) deleted = false;
  admitted = true;
  say("error", ""); // It was about the room as it stood.
  render(latest);
  if (!site) showInvitation();
}

function render(latest) {
  if (latest.state === "ended" && !latest.can_start && view?.state !== "ended") prepareDebrief();
  if (latest !== view) [view, viewedAt] = [latest, performance.now()];
  const state = view.can_start ? "lobby" : view.state;
  say("title", view.title);
  say("state", view.round > 1 ? `Round ${view.round} · ${state === "lobby" ? "Ready" : STATES[state]}` : STATES[state]);
  say("start", view.round > 1 ? `Start round ${view.round}` : "Start the game");
  say("over-title", view.round > 1 ? `Round ${view.round} is over` : "The game is over");
  say("over-advice", view.round > 1 ? "Ask the class whether it helped, and why." : "Before you reveal it, ask what the class thinks the customers bought.");
  // What is new to one treatment may be old to another, and the board is projected.
  const isSecret = view.treatments.length > 0 && !treatmentsShown();
  fill(byId("remedies"), isSecret ? [el("h2", `Round ${view.round}`), el("p", "Your own screen says what has changed.")] : briefing(view));
  const visible = {
    board: true, controls: true, state: true,
    start: state === "lobby", pause: state === "running", resume: state === "paused",
    end: state === "running" || state === "paused",
    timer: state !== "ended", invitation: state !== "ended", over: state === "ended",
    round: view.round > 1 && state !== "ended", earlier: state === "lobby",
  };
  for (const [id, shown] of Object.entries(visible)) byId(id).hidden = !shown;
  byId("board").classList.toggle("lobby", state === "lobby" && view.round === 1);
  byId("share").checked = view.debrief_shared;
  showTimer(byId("timer"), String(view.turn_seconds));
  const people = view.teams.flatMap((team) => team.seats.filter(Boolean)).length;
  say("tally", people ? `${counted(people, "player")} in ${counted(view.teams.length, "team")}` : "Nobody has joined yet.");
  showDeal(view, view.teams.map((team) => view.treatments[team.treatment]));
  showRequests();
  showTeams();
  showWaits();
}

/** Get the debrief and its charts ready while the class is guessing. Its own page reports a fault. */
async function prepareDebrief() {
  try {
    await Promise.all([get(roomPath("/overview"), token), fetch("/static/plotly.js").then((reply) => reply.blob())]);
    await fetchFile(roomPath("/debrief.json"), token);
  } catch {}
}

function showTimer(select, seconds) {
  if (![...select.options].some((option) => option.value === seconds)) {
    select.add(new Option(`${seconds} s a turn`, seconds));
  }
  if (select.dataset.shown !== seconds) select.value = select.dataset.shown = seconds;
}

/** Those who say, from another browser, that a seat is theirs. Their phone shows the same number. */
function showRequests() {
  const drawn = JSON.stringify(view.requests);
  if (byId("requests").drawn === drawn) return;
  const row = ({ id, number, name, team, role, online }) => {
    const answer = (allowed) => ({ onclick: () => change("PUT", `/requests/${id}`, { allowed }) });
    const doubt = online && el("span.away", " That seat is open elsewhere, so check who is asking.");
    const told = el("p", el("strong", name), ` asks to carry on as team ${team}'s ${view.roles[role]}, on the device that shows `, el("strong", String(number)), ".", doubt);
    return el("li.strip", told, el("button.primary", answer(true), "Allow"), el("button", answer(false), "Decline"));
  };
  fill(byId("requests"), view.requests.map(row)).drawn = drawn;
}

/** Redraw only the cards that changed, so that a click or the focus is not lost in a busy room. */
function showTeams() {
  const [grid, focused] = [byId("teams"), document.activeElement.id];
  view.teams.forEach((team, at) => {
    const drawn = JSON.stringify([view.state, treatmentsShown(), { ...team, seconds_waited: 0 }]);
    const old = grid.children[at];
    if (old?.drawn === drawn) return;
    const card = Object.assign(teamCard(team), { drawn });
    if (old) old.replaceWith(card);
    else grid.append(card);
  });
  while (grid.children.length > view.teams.length) grid.lastChild.remove();
  if (focused && document.activeElement.id !== focused) byId(focused)?.focus();
}

function teamCard(team) {
  const week = team.finished ? "Finished" : view.can_start ? "" : `Week ${team.week}`;
  return el(
    "article.card.team",
    el("div.heading", el("h2", `Team ${team.team}`), el("span.week", week)),
    treatmentsShown() && el("p.treatment", view.treatments[team.treatment] ?? "Not dealt yet"),
    el("ul", team.seats.map((player, role) => el(`li.role-${role}`, place(team, player, role)))),
    team.empty && view.state !== "ended" && el("p.away.small", "Nobody is in this team. The game waits until someone joins it, or you end early."),
    el("footer"),
  );
}

function place(team, player, role) {
  const label = el("span.role", capital(view.roles[role]));
  if (!player) return el("div.place.bot", label, el("span.name", "Bot"));
  const attributes = { id: `player-${player.id}`, title: `Move or remove ${player.name}`, onclick: () => manage(team, player, role) };
  return el(`button.place.${player.deciding ? "deciding" : ""}`, attributes, label, el("span.name", player.name), status(team, player));
}

function status(team, player) {
  if (team.finished || view.state === "ended") return null;
  if (view.state !== "lobby" && !player.deciding) {
    return el("span.status.done", { role: "img", "aria-label": "not holding the team up" }, "✓");
  }
  if (!player.online) return el("span.status.away", "offline");
  return player.deciding && el("span.status", "deciding");
}

function showWaits() {
  if (!view) return;
  // In a big class, the team that is stuck may be far down the page.
  const stuck = view.teams.filter((team) => team.seconds_waited != null).sort((a, b) => b.seconds_waited - a.seconds_waited);
  const longest = stuck.length > 1 ? `Waiting longest: ${listed(stuck.slice(0, 3).map((team) => `team ${team.team}`))}` : "";
  const isDone = view.state === "running" && view.teams.length > 0 && view.teams.every((team) => team.finished);
  say("slowest", isDone ? "These teams have finished. If nobody else is coming, press End early." : longest);
  view.teams.forEach((team, at) => {
    const footer = byId("teams").children[at].lastChild;
    const names = team.seats.filter((player) => player?.deciding).map((player) => player.name);
    const seconds = Math.floor(team.seconds_waited + (performance.now() - viewedAt) / 1000);
    const waiting = team.seconds_waited != null;
    footer.textContent = waiting ? `${seconds} s waiting for ${names.length > 2 ? counted(names.length, "player") : listed(names)}` : "";
    footer.hidden = !waiting;
    footer.classList.toggle("slow", waiting && seconds >= SLOW_SECONDS);
  });
}

async function manage(team, player, role) {
  const open = view.teams.filter((each) => !each.finished).map((each) => each.team);
  const fresh = Math.max(...view.teams.map((each) => each.team)) + 1;
  say("player-name", player.name);
  fill(byId("to-team"), open.map((n) => new Option(`Team ${n}`, n, false, n === team.team)), new Option("A new team", fresh));
  fill(byId("to-role"), view.roles.map((name, n) => new Option(capital(name), n, false, n === role)));
  byId("erase").checked = false;
  await submitted(byId("player"), (choice) => {
    const seat = { team: Number(byId("to-team").value), role: Number(byId("to-role").value) };
    return choice === "move" ? send("PUT", `/players/${player.id}`, seat) : send("DELETE", `/players/${player.id}?forget=${byId("erase").checked}`);
  });
}

async function openSettings() {
  say("length", `The game lasts ${counted(view.weeks, "week")}.`);
  byId("length").parentElement.open = false;
  const choice = await ask(byId("settings"));
  const detail = "Its players and all their orders go for good. Download the debrief first.";
  if (choice === "delete" && (await confirmed("Delete this room?", detail, "Delete it", "Keep it"))) {
    deleted = true;
    deleted = await trying(() => send("DELETE", ""));
  }
}
