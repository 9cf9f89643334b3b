// Joining a class or homework, and getting back to a seat, from this browser or from another.

import { attempts, enter, get, pause, places, request } from "./link.js";
import { byId, el, fill, onSubmit, say, show } from "./page.js";

const BETWEEN_ASKS = 1500;
const codeIn = (typed) => typed.toUpperCase().replace(/[^A-Z0-9]/g, "");
const letters = (name) => name.normalize("NFKD").toLowerCase().replace(/[\p{M}\p{P}\sʼ`´]/gu, "");
let asking;

/** The seats that this browser holds for a code and that the server still knows, with their views. */
async function heldSeats(code) {
  const held = places().filter((place) => place.page === "play" && [place.code, place.homework].includes(code));
  const views = await Promise.all(held.map((place) => get(`/api/rooms/${place.code}/seat`, place.token).catch(() => null)));
  return held.map((place, at) => ({ place, view: views[at] })).filter(({ view }) => view);
}

/** Offer the way back first. The form stays, for a second person on the same phone. */
export async function welcomeBack(code) {
  const seats = await heldSeats(code);
  const wayBack = ({ place, view }) => el("button.primary.big", { onclick: () => enter(place) }, `Carry on as ${view.name}`);
  show("welcome", seats.length > 0 && [el("h2", "Welcome back"), el("p.quiet", "You have joined on this device already."), seats.map(wayBack)]);
  byId("join-button").classList.toggle("primary", !seats.length);
  if (!seats.length) return;
  say("join-title", "Someone else on this device?");
  if (!byId("name").value) byId("welcome").querySelector("button").focus();
}

/** A request for a seat has an attempt of its own, since it may be allowed after it was given up. */
const attemptOf = (code, name, ask) => (ask ? `${code} ${letters(name)}` : code);

async function knock(code, name, ask) {
  const body = { code, name, ask, attempt: attempts.of(attemptOf(code, name, ask)) };
  return (await request("POST", "/api/join", { body, repeatable: true })).json();
}

function sit(code, name, seat) {
  const homework = seat.code === code ? undefined : code; // Each student has a room of their own.
  enter({ ...seat, page: "play", homework, label: `Your ${homework ? "homework" : "seat"} as ${name}` });
  for (const ask of [false, true]) attempts.drop(attemptOf(code, name, ask));
}

async function join() {
  const [code, name] = [codeIn(byId("code").value), byId("name").value.trim()];
  stopAsking();
  if (!code) throw new Error("Enter the code that your instructor shows.");
  const own = (await heldSeats(code)).find(({ view }) => letters(name) ? letters(view.name) === letters(name) : view.name === name);
  if (own) return enter(own.place);
  try {
    sit(code, name, await knock(code, name, false));
  } catch (error) {
    if (error.can_ask) offer("Someone has joined under that name. Is that you?", button("That is me", () => askForSeat(code, name)), button("No, that is someone else", anotherName));
    else if (error.choices) offer("Which of these are you?", ...error.choices.map((choice) => button(choice, () => joinAs(choice))));
    else throw error;
  }
}

const button = (words, onclick) => el("button", { type: "button", onclick }, words);

function offer(question, ...parts) {
  show("question", [el("p", el("strong", question)), parts]);
  byId("join-button").hidden = true;
  byId("question").focus();
  byId("question").scrollIntoView({ block: "nearest" });
}

function stopAsking() {
  asking = null;
  fill(byId("question")).hidden = true;
  byId("join-button").hidden = false;
}

function joinAs(name) {
  byId("name").value = name;
  byId("join").requestSubmit();
}

function anotherName() {
  stopAsking();
  say("join-error", "Add an initial, so that your instructor can tell you apart.");
  byId("name").focus();
}

/** Ask the instructor for a seat that another browser holds, and wait for the answer. */
async function askForSeat(code, name) {
  const own = (asking = {});
  for (let shown; asking === own; await pause(BETWEEN_ASKS)) {
    try {
      const reply = await knock(code, name, true);
      if (reply.token) return sit(code, name, reply);
      if (asking !== own || shown === reply.number) continue;
      shown = reply.number;
      offer("Ask your instructor to allow it on the board. Your number is", el("p.number", String(shown)), button("Cancel", stopAsking));
    } catch (error) {
      if (asking !== own || !error.status || error.status >= 429) continue; // A phone that slept or a server that is busy.
      attempts.drop(attemptOf(code, name, true));
      stopAsking();
      say("join-error", error.message);
    }
  }
}

onSubmit(byId("join"), "join-error", join);
byId("join").oninput = () => {
  stopAsking();
  say("join-error", "");
};
