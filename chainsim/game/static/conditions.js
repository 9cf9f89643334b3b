// The boxes that a game and each of its treatments have: lead times and costs, what each role
// sees, order forecasts, and the bots. Their ids start with `at`, which is empty for the game.

import { bind, faultIn, isChanged, labelled, layOut, numberIn, type, valueOf } from "./fields.js";
import { byId, capital, el, table } from "./page.js";

const ROLE_KEYS = { order_delay: "Weeks of mail", lead_time: "Weeks of shipping", holding: "Holding cost", backlog: "Backlog cost" };
/** For each aid, its row's label and what a role is said to see. */
const AIDS = {
  pipeline: ["Their own open orders, and when each is due", "their open orders"],
  market: ["What the customers bought (point-of-sale data)", "what the customers bought"],
  chain: ["Every role's stock, backlog and shipments", "all stocks"],
  suggestion: ["A suggested order, from the bots' rule", "a suggestion"],
};
const SENDING = { weeks: "Weeks of order forecasts", frozen: "Of which frozen" };
const BOTS = { scaled_typical: "Sterman's typical player", pass_through: "Pass orders through", proportional: "The proportional rule", other: "Another policy…" };
const RULE = {
  policy: ["Bots' policy, as in a scenario file", '{ kind = "pout", ti = 4 }'],
  forecast: ["Bots' forecast", '{ kind = "exponential_smoothing", alpha = 0.2 }'],
};

// By the role's name, so that what was typed never passes to another role.
const cell = (at, key, role) => `${at}${key}-${encodeURIComponent(role)}`;
const keyed = (keys, make) => Object.fromEntries(Object.keys(keys).map((key) => [key, make(key)]));

/**
 * Show the boxes, with the values in `own`: `roles`, `sees`, `forecasts` and `bots`, as in a request.
 * A treatment's are the game's where it has none. `given` are the aids that its remedies show.
 */
export function showConditions(at, roles, own, given = []) {
  const show = (id, value, part) => bind(at + id, value ?? (at ? valueOf(id) : null), at ? null : part);
  showRoles(at, roles, own, show);
  showAids(at, roles, own, show, given);
  layOut(byId(`${at}sending`), [], () => el("div.fields", Object.entries(SENDING).map(([key, label]) => labelled(label, el("input", { id: `${at}sending-${key}`, type: "number", min: 0, max: 13 })))));
  for (const key in SENDING) show(`sending-${key}`, own.forecasts?.[key], "the order forecasts");
  showBots(at, own);
}

function showRoles(at, roles, own, show) {
  const box = (role, [key, label]) =>
    el("input", { id: cell(at, key, role), type: "number", min: 0, "aria-label": `${label} of the ${role}`, ...(label.startsWith("Weeks") ? { max: 12 } : { step: "any" }) });
  const row = (role, place) => [el(`span.role-${place}`, el("span.swatch"), capital(role)), ...Object.entries(ROLE_KEYS).map((key) => box(role, key))];
  layOut(byId(`${at}roles`), roles, () => el("div.roles", table(["Role", ...Object.values(ROLE_KEYS)], roles.map(row))));
  roles.forEach((role, place) => {
    for (const key in ROLE_KEYS) {
      show(cell("", key, role), own.roles?.[place]?.[key], "lead times and costs");
      // A random lead time has no number to show.
      const isRandom = at ? byId(cell("", key, role)).placeholder && valueOf(cell("", key, role)) === "" : own.roles[place][key] === null;
      byId(cell(at, key, role)).placeholder = isRandom ? "as in file" : "";
    }
  });
}

function showAids(at, roles, own, show, given) {
  const boxes = (aid) => roles.map((role) => byId(cell(at, aid, role)));
  const row = ([aid, [label, seen]]) => {
    const oninput = ({ target }) => boxes(aid).forEach((box) => box.disabled || type(box.id, target.checked));
    const one = (role) => el("label", el("input", { id: cell(at, aid, role), type: "checkbox", "aria-label": `${capital(role)} sees ${seen}` }), el("span", capital(role)));
    return el("div.aid", el("label.check", el("input", { id: `${at}all-${aid}`, type: "checkbox", oninput }), label), el("div.seers", roles.map(one)));
  };
  layOut(byId(`${at}sees`), roles, () => Object.entries(AIDS).map(row));
  for (const aid in AIDS) {
    boxes(aid).forEach((box, place) => {
      const sees = Array.isArray(own.sees) ? own.sees : own.sees?.[roles[place]];
      show(cell("", aid, roles[place]), sees?.includes?.(aid), "what players see");
      // The first role serves the customers, so it knows what they bought.
      box.disabled = given.includes(aid) || (aid === "market" && place === 0);
      box.checked ||= box.disabled;
    });
    const free = boxes(aid).filter((box) => !box.disabled);
    const checked = free.every((box) => box.checked);
    Object.assign(byId(`${at}all-${aid}`), { checked, indeterminate: !checked && free.some((box) => box.checked), disabled: !free.length });
  }
}

function showBots(at, own) {
  const isListed = typeof own.bots === "string" && own.bots in BOTS;
  const choices = { "": at ? "As in the game" : "The game's own", ...(own.bots && !isListed && { saved: "As in the file" }), ...BOTS };
  layOut(byId(`${at}rule`), choices, () =>
    el(
      "div.fields",
      labelled("Bots in empty seats", el("select", { id: `${at}bots` }, Object.entries(choices).map(([value, label]) => new Option(label, value))), "div.wide"),
      Object.entries(RULE).map(([key, [label]]) => labelled(label, el("input.mono", { id: `${at}bots-${key}`, spellcheck: "false" }))),
    ),
  );
  const choice = bind(`${at}bots`, isListed ? own.bots : own.bots && "saved", at ? null : "the bots");
  for (const [key, [, example]] of Object.entries(RULE)) {
    bind(`${at}bots-${key}`, example);
    byId(`${at}bots-${key}`).parentNode.hidden = choice !== "other";
  }
}

export function chosenBots(at, own = {}) {
  const choice = valueOf(`${at}bots`);
  if (choice === "other") return keyed(RULE, (key) => valueOf(`${at}bots-${key}`));
  return choice === "saved" ? own.bots : choice || undefined;
}

/** Return only what differs from the game below, so that whatever a file holds beyond the form is kept. */
export function chosenConditions(at, roles, own) {
  const differs = (id) => (at ? String(valueOf(at + id)) !== String(valueOf(id)) : isChanged(id));
  const anyDiffers = (keys) => roles.some((role) => Object.keys(keys).some((key) => differs(cell("", key, role))));
  const numbers = (role) => keyed(ROLE_KEYS, (key) => (differs(cell("", key, role)) ? numberIn(cell(at, key, role)) : undefined));
  const sees = (role, aid) => (aid === "market" && role === roles[0] ? roles.slice(1).every((other) => sees(other, aid)) : valueOf(cell(at, aid, role)));
  const sending = Object.keys(SENDING).some((key) => differs(`sending-${key}`)) && keyed(SENDING, (key) => numberIn(`${at}sending-${key}`));
  if (sending.frozen > sending.weeks) throw faultIn(`${at}sending-frozen`, "that is more weeks than are forecast. Forecast more.");
  return {
    ...(anyDiffers(ROLE_KEYS) && { roles: roles.map(numbers) }),
    ...(anyDiffers(AIDS) && { sees: Object.fromEntries(roles.map((role) => [role, Object.keys(AIDS).filter((aid) => sees(role, aid))])) }),
    ...(sending && { forecasts: sending }),
    bots: chosenBots(at, own),
  };
}

/** Return what each role sees in the game, with all stocks shown to those for whom `shows(place)`. */
export const seeingStocks = (roles, shows) =>
  Object.fromEntries(roles.map((role, place) => [role, Object.keys(AIDS).filter((aid) => (aid === "chain" ? shows(place) : valueOf(cell("", aid, role))))]));
