// The state of the settings form, held once: what was typed, over the game's own values.
//
// A box shows what was typed in it, or else its own value. Requests are made of the same two, so
// the game that is played is the one that the form shows.

import { byId, el, fill } from "./page.js";

const typed = new Map();
const aside = new Map();
/** For each box that the form has at present, its own value and the part of the game that it sets. */
const bound = new Map();

const isChoice = (box) => box.matches("select, [type=checkbox]");
const held = (box) => (box.type === "checkbox" ? box.checked : box.value);

export const valueOf = (id) => typed.get(id) ?? bound.get(id)?.own;
export const isTyped = (id) => typed.has(id);
export const isChanged = (id) => typed.has(id) && bound.has(id) && String(typed.get(id)) !== String(bound.get(id).own);
export const changedParts = () => [...new Set([...bound].filter(([id, { part }]) => part && isChanged(id)).map(([, { part }]) => part))];

export function type(id, value) {
  const box = byId(id);
  // A choice that is put back follows the game again.
  if (box && isChoice(box) && value === bound.get(id)?.own) typed.delete(id);
  else typed.set(id, value);
}

export const record = (box) => bound.has(box.id) && type(box.id, held(box));

/** Tell the form that its state has changed, other than by typing. */
export const changed = () => byId("room").dispatchEvent(new Event("input"));

/** Give a box its own value, show what stands, and return that. */
export function bind(id, own, part) {
  const box = byId(id);
  if (box?.options && ![...box.options].some((option) => option.value === typed.get(id))) typed.delete(id);
  bound.set(id, { own: own ?? "", part });
  const value = valueOf(id);
  if (box?.type === "checkbox") box.checked = value;
  else if (box && box.value !== String(value)) box.value = value;
  return value;
}

/** Bind the whole form afresh. */
export function binding(bindAll) {
  bound.clear();
  bindAll();
}

/** Take what was typed out of the game, and keep it. */
export function setAside(isTaken) {
  for (const [id, value] of typed) {
    if (!isTaken(id)) continue;
    aside.set(id, value);
    typed.delete(id);
  }
}

export const hasAside = () => aside.size > 0;

export function putBack() {
  for (const [id, value] of aside) if (!typed.has(id)) typed.set(id, value);
  aside.clear();
}

/** Fill a node only when `key` changes, so that its boxes keep the focus. */
export function layOut(node, key, make) {
  if (node.dataset.key === JSON.stringify(key)) return;
  node.dataset.key = JSON.stringify(key);
  fill(node, make());
}

export const labelled = (label, box, look = "div") => el(look, el("label", { for: box.id }, label), box);

/** Return an error that names a box, and carries it. */
export function faultIn(id, words) {
  const box = byId(id);
  const treatment = box.closest(".treatment")?.getAttribute("aria-label");
  const label = box.getAttribute("aria-label") ?? box.labels[0].firstChild.textContent.trim();
  return Object.assign(new Error(`${treatment ? `${treatment}, ` : ""}${label}: ${words}`), { box });
}

/** Return a box's number. Only one whose placeholder says what that means may be empty. */
export function numberIn(id) {
  const box = byId(id);
  if (box.value === "" && !box.validity.badInput) {
    if (box.placeholder) return null;
    throw faultIn(id, "the box is empty. Type a number.");
  }
  if (!box.validity.valid) throw faultIn(id, box.validationMessage);
  return box.valueAsNumber;
}
