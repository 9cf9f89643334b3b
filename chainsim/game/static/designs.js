// The settings form's experiment. A design gives the treatments their own values, as a preset
// gives the game's, so choosing another keeps what was typed.

import { chosenConditions, seeingStocks, showConditions } from "./conditions.js";
import { bind, changed, faultIn, labelled, layOut, type, valueOf } from "./fields.js";
import { byId, el, fill, say } from "./page.js";

const MOST = 4;
const DESIGNS = {
  blank: ["My own", () => [{ name: "Control" }, { name: "Treatment" }]],
  stocks: [
    "All stocks shown or not (Croson and Donohue 2006)",
    (roles) => [{ name: "Own stock only", sees: seeingStocks(roles, () => false) }, { name: "All stocks shown", sees: seeingStocks(roles, () => true) }],
  ],
  halves: [
    "All stocks shown downstream or upstream",
    (roles) => [
      { name: "Shown downstream", sees: seeingStocks(roles, (place) => place < Math.floor(roles.length / 2)) },
      { name: "Shown upstream", sees: seeingStocks(roles, (place) => place >= Math.ceil(roles.length / 2)) },
    ],
  ],
};
/** Each treatment has a number for life. The design's come first. */
let [design, nextNumber, removed] = [[], MOST, null];
const at = (number) => `treatment-${number}-`;
const numbers = () => valueOf("treatment-numbers");

/** Whether a box belongs to the experiment. */
export const isOfExperiment = (id) => /^(treatment-|experiment$|design$)/.test(id);

export function showTreatments({ roles, remedies, settings }) {
  const saved = settings.treatments;
  const designs = { ...(saved.length && { saved: ["As in the file", () => saved] }), ...DESIGNS };
  layOut(byId("design"), Object.keys(designs), () => Object.entries(designs).map(([value, [title]]) => new Option(title, value)));
  const isOn = bind("experiment", saved.length > 0);
  for (const node of document.querySelectorAll("[data-experiment]")) node.hidden = !isOn;
  if (!isOn) return;
  design = designs[bind("design", Object.keys(designs)[0])][1](roles);
  const shown = bind("treatment-numbers", [...design.keys()]);
  layOut(byId("treatments"), shown, () => shown.map((number, place) => card(number, place, remedies)));
  shown.forEach((number) => {
    const own = design[number] ?? {};
    bind(`${at(number)}name`, own.name ?? `Treatment ${number - 1}`);
    const ticked = remedies.filter(({ id }) => bind(`${at(number)}remedy-${id}`, Boolean(own.remedies?.includes(id))));
    showConditions(at(number), roles, own, ticked.flatMap(({ shows }) => shows));
    byId(`${at(number)}remove`).hidden = shown.length <= 2;
  });
  byId("add-treatment").hidden = shown.length >= MOST;
  byId("restore-treatment").hidden = !removed || shown.length >= MOST || shown.includes(removed.number);
  if (removed) say("restore-treatment", `Put back “${removed.name}”`);
}

function card(number, place, remedies) {
  const id = (rest) => at(number) + rest;
  const remove = () => {
    removed = { number, place, name: valueOf(id("name")) };
    setNumbers(numbers().filter((each) => each !== number), "restore-treatment");
  };
  const name = el("input", { id: id("name"), maxlength: 40 });
  const remedy = (each) => el("label.check", { title: each.about }, el("input", { id: id(`remedy-${each.id}`), type: "checkbox" }), each.title);
  return el(
    `section.card.treatment.role-${place}`,
    { role: "group", "aria-label": `Treatment ${place + 1}` },
    el("div.named", labelled(["Name ", el("span.quiet", "(players are not told)")], name), el("button", { id: id("remove"), type: "button", onclick: remove }, "Remove")),
    el("fieldset", el("legend", "Remedies"), el("div.remedies", remedies.map(remedy))),
    el("fieldset", el("legend", "What each role sees"), el("div", { id: id("sees") })),
    el("details", el("summary", "Lead times, costs, forecasts and bots"), el("p.quiet.small", "Remedies apply on top of these."), ["roles", "sending", "rule"].map((part) => el("div", { id: id(part) }))),
    el("div.notes", { id: id("notes") }),
  );
}

function setNumbers(chosen, focused) {
  type("treatment-numbers", chosen);
  changed();
  byId(focused).focus();
}

export function chosenTreatments({ roles, remedies }) {
  if (!valueOf("experiment")) return null;
  return numbers().map((number) => {
    const name = valueOf(`${at(number)}name`);
    if (!name.trim()) throw faultIn(`${at(number)}name`, "the box is empty. Type a name.");
    const ticked = remedies.map(({ id }) => id).filter((id) => valueOf(`${at(number)}remedy-${id}`));
    return { name, remedies: ticked, ...chosenConditions(at(number), roles, design[number]) };
  });
}

/** Say under each treatment what the server makes of it. */
export function showDifferences(treatments) {
  document.querySelectorAll(".treatment > .notes").forEach((node, place) => {
    const { differences = [], notes = [] } = treatments[place] ?? {};
    const compared = differences.length > 0 && [el("h3", `Against “${treatments[0].name}”`), el("ul", differences.map((words) => el("li", words)))];
    fill(node, compared, notes.map((note) => el("p.note", note)));
  });
}

byId("add-treatment").onclick = () => setNumbers([...numbers(), nextNumber], `${at(nextNumber++)}name`);
byId("restore-treatment").onclick = () => {
  const { number, place } = removed;
  setNumbers([...numbers().slice(0, place), number, ...numbers().slice(place)], `${at(number)}name`);
};
