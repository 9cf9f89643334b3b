// The form in which a player decides. With frozen periods, the decision is a later week's order.

import { drafts, request, roomPath } from "./link.js";
import { byId, confirmed, el, fill, listed, number, onSubmit, say, show } from "./page.js";
import { isOwn, sentence, supplier } from "./seat.js";

const SECOND_TAP = 400; // A new week ignores the button this long, lest a double tap order in it.
const INTERRUPTED = 1500; // And this long, typing or not, if it came while the player was typing.
const form = byId("order-form");
const boxes = () => [...form.querySelectorAll("input")];
const freeBoxes = () => boxes().filter((box) => !box.readOnly);
const turnOf = (view) => (view.turn ? `${view.round} ${view.seat} ${view.week}` : null);
const draftName = () => `order ${view.name}`; // Two people may share a tab.
let view, turn, endTurn, turnEnded, interrupted, unlocking;

/** `expectView` is called when the server has had an order, or may have, and the page has yet to hear of it. */
export function takeOrders(token, expectView) {
  onSubmit(form, "error", async () => {
    const [sentFor, typed] = [turn, boxes().map(quantity)];
    try {
      // Once the turn has passed, its reply no longer matters, and must not hold up the next.
      await Promise.race([send(token, typed), turnEnded]);
    } finally {
      if (turn === sentFor) expectView();
    }
  });
  form.oninput = () => {
    drafts.set(draftName(), { turn, week: view.week, isFree: view.decides_for != null, typed: boxes().map((box) => box.value) });
    say("error", "");
    if (!interrupted) byId("send").disabled = false; // Typing is no double tap.
  };
  form.onkeydown = (event) => {
    const next = freeBoxes().find((box) => !box.value.trim());
    if (event.key !== "Enter" || !next || !event.target.matches("input") || !event.target.value.trim()) return;
    event.preventDefault();
    next.focus();
  };
}

/** What is being typed outlasts a teammate's order, a pause, a lost connection and a reload. */
export function showForm(latest) {
  view = latest;
  const wasHidden = form.hidden;
  form.hidden = !(view.state === "running" && view.turn);
  if (turn !== turnOf(view)) {
    turn = turnOf(view);
    endTurn?.();
    turnEnded = new Promise((resolve) => (endTurn = resolve));
    byId("confirm").close();
    if (turn) setOut();
  } else if (!wasHidden) return;
  if (form.hidden) return;
  say("error", ""); // It was about another turn, or about the pause.
  byId("week-title").scrollIntoView({ block: "nearest" });
  form.scrollIntoView({ block: "nearest" });
  retype(freeBoxes()[0] ?? byId("order"));
}

/** The order of a week ahead if it is not the player's to choose. A practice week overrides a promise. */
const settled = (ahead) => view.rules.fixed_orders[view.week + ahead - 1] ?? view.turn[ahead];

function setOut() {
  const { frozen } = view.rules;
  const [before, from, draft] = [view.history.at(-2), supplier(view), drafts.get(draftName())];
  const places = view.turn.map((_, ahead) => ahead);
  const isFree = view.decides_for != null;
  const commitment = ({ week, order }) => el("li", week > view.week ? `Week ${week}: ` : "This week: ", el("strong", number(order)));
  show("commitments", frozen > 0 && [el("span", "Committed"), el("ol", view.commitments.map(commitment))]);
  const forWeek = `for week ${view.week + frozen}`;
  say("order-label", from ? `Your order ${frozen ? forWeek : `to the ${from}`}` : `How many to produce${frozen ? ` in week ${view.week + frozen}` : ""}`);
  prepare(byId("order"), settled(frozen), "");
  fill(byId("forecasts"), places.slice(frozen + 1).map((ahead) => {
    const input = el("input", { autocomplete: "off", "data-what": `what you expect to order in week ${view.week + ahead}` });
    return el("label", `Week ${view.week + ahead}`, prepare(input, settled(ahead), before?.order_forecasts?.[ahead] ?? ""));
  }));
  const sendsForecasts = view.turn.length > frozen + 1;
  byId("forecasts").hidden = byId("forecasts-label").hidden = !sendsForecasts;
  say("forecasts-label", frozen ? "Your forecast (not binding)" : "What you expect to order next");

  const unsent = draft && draft.turn !== turn && notSent(draft);
  const forecast = before?.order_forecasts?.[frozen];
  const hints = [
    !isFree && `${frozen ? "That" : "This"} week's order is set for you. ${freeBoxes().length ? "Fill in your forecast." : "Just send it."}`,
    isFree && frozen > 0 && `It is final, and due in week ${view.decides_for + view.rules.delay}.`,
    isFree && forecast != null && `Its forecast was ${number(forecast)}.`,
    view.sent?.for_week && !isOwn(view) && `Last week ${sentence(view)}.`,
    unsent && `The ${unsent} that you typed was not sent.`,
  ];
  show("hint", hints.some(Boolean) && hints.filter(Boolean).join(" "));
  show("suggestion", view.suggestion && freeBoxes().length > 0 && suggestion());
  if (draft?.turn === turn) boxes().forEach((box, at) => (box.value = draft.typed[at]));
  else drafts.drop(draftName());

  interrupted = Boolean(unsent);
  byId("send").disabled = true;
  clearTimeout(unlocking);
  unlocking = setTimeout(() => (byId("send").disabled = interrupted = false), unsent ? INTERRUPTED : SECOND_TAP);
}

/** What was typed for the last turn, unless that is the order which it got. */
function notSent({ turn: typedFor, week, isFree, typed: [text] }) {
  const made = typedFor === `${view.round} ${view.seat} ${week}` && view.history[week - 1];
  const stood = made?.order_forecasts && [made.order, ...made.order_forecasts][view.rules.frozen] === parsed(text);
  const isRecent = typedFor.startsWith(`${view.round} `) && week >= view.week - 1;
  return isFree && isRecent && !stood && text.trim().slice(0, 12);
}

function suggestion() {
  const suggested = (box) => Number(view.suggestion[view.rules.frozen + boxes().indexOf(box)].toFixed(2));
  const onclick = () => {
    for (const box of freeBoxes()) box.value = suggested(box);
    form.oninput();
    byId("send").focus();
  };
  const later = freeBoxes().filter((box) => box.id !== "order").map((box) => number(suggested(box)));
  const order = !byId("order").readOnly && [el("strong", number(suggested(byId("order")))), later.length > 0 && ", then "];
  return [el("span", "The rule suggests ", order, listed(later)), el("button", { type: "button", onclick }, "Use it")];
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

function parsed(typed) {
  const text = typed.normalize("NFKC").trim();
  // 1,000 and 1.000 are one thing in one country and another in the next, so neither passes.
  return /^\d+([.,]\d\d?)?$/.test(text) || /^\d+\.\d{4,}$/.test(text) ? Number(text.replace(",", ".")) : NaN;
}

function quantity(input) {
  const value = input.readOnly ? Number(input.value) : parsed(input.value);
  if (!Number.isNaN(value)) return value;
  retype(input);
  const text = input.value.normalize("NFKC").trim();
  if (/^[-−]\s*\d/.test(text)) throw new Error("An order cannot be negative. To order nothing, enter 0.");
  throw new Error(text ? "Enter a number in plain digits, such as 8." : `Enter ${input.dataset.what ?? "a number"}. 0 is fine.`);
}

/** An order names its round, seat and week, so it can be repeated and count once. */
async function send(token, typed) {
  const sentFor = turn;
  const schedule = [...view.turn.slice(0, view.rules.frozen), ...typed];
  const [order, ...order_forecasts] = schedule.map((cell, ahead) => view.turn[ahead] ?? cell);
  const body = { week: view.week, seat: view.seat, round: view.round, order, order_forecasts };
  const place = (more) => request("POST", roomPath("/orders"), { token, body: { ...body, ...more }, repeatable: true });
  try {
    await place();
  } catch (error) {
    if (turn !== sentFor) return;
    if (error.status === 400) retype(freeBoxes()[0] ?? byId("order"));
    if (!error.needs_confirmation) throw error;
    if (!(await confirmed("Are you sure?", error.message, "Send it anyway", "Change it"))) {
      if (turn === sentFor) retype(boxes()[typed.indexOf(Math.max(...typed))]);
      return;
    }
    await place({ confirmed: true });
  }
  if (drafts.get(draftName())?.turn === sentFor) drafts.drop(draftName());
}
