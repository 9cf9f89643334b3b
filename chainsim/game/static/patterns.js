// The settings form's demand: its patterns, their numbers, and reading it from a file.

import { bind, changed, changedParts, faultIn, isChanged, isTyped, labelled, layOut, numberIn, type, valueOf } from "./fields.js";
import { request } from "./link.js";
import { byId, counted, el, say, sum } from "./page.js";

const [MOST_BYTES, MOST_WEEKS] = [1_000_000, 200];
const PART = "the demand";
const GAP = "?";
/** For each kind of demand, its name and its keys as [label, first value]. */
const PATTERNS = {
  step: ["One step", { before: ["Before", 4], after: ["After", 8], at: ["From week", 5] }],
  uniform: ["Random, evenly between two limits", { low: ["Least", 0], high: ["Most", 8] }],
  normal: ["Random, around a mean", { mean: ["Mean", 8], sd: ["Standard deviation", 2] }],
  sine: ["A seasonal wave", { mean: ["Mean", 8], amplitude: ["Swing", 4], frequency: ["Weeks a cycle", Math.PI / 6] }],
  series: ["My own numbers, typed or uploaded", {}],
};
const cycle = (value) => (2 * Math.PI) / value; // From radians a week to weeks a cycle, and back.
const parameters = (kind) => Object.entries(PATTERNS[kind]?.[1] ?? {}).map(([key, [label, first]]) => ({ key, label, first, id: `${kind}-${key}` }));
/** The demand file: its items, the one that was picked, the numbers that it gave, and those that they replaced. */
const upload = { file: null, read: null, item: null, gave: null, replaced: null, fault: null, reading: null };

/** Show the boxes, with the values of the game's `own` demand. */
export function showDemand(own) {
  const kinds = { ...PATTERNS, [own.kind]: PATTERNS[own.kind] ?? [`As in the file (${own.kind})`] };
  layOut(byId("pattern"), Object.keys(kinds), () => Object.entries(kinds).map(([kind, [name]]) => new Option(name, kind)));
  const kind = bind("pattern", own.kind, PART);
  layOut(byId("parameters"), kind, () => parameters(kind).map(({ id, label }) => labelled(label, el("input", { id, type: "number", step: "any" }))));
  for (const { id, key, first } of parameters(kind)) {
    const value = (kind === own.kind ? own[key] : null) ?? first;
    bind(id, key === "frequency" ? Number(cycle(value).toPrecision(10)) : value, PART);
  }
  byId("series").hidden = kind !== "series";
  if (kind === "series") bind("values", own.kind === kind ? own.values.join(" ") : "", PART);
  const [shock] = own.shocks ?? [];
  const extras = [bind("trend", own.trend, PART), bind("shock-add", shock?.add, PART)];
  for (const [key, otherwise] of Object.entries({ first: 15, last: 17 })) bind(`shock-${key}`, shock?.[key] ?? otherwise, PART);
  byId("extras").open ||= extras.some(Boolean);
  byId("retype").hidden = !upload.replaced;
  say("demand-error", upload.fault ?? "");
}

// 4,8 is two numbers in one country and one in the next; 4,8,8 is a list anywhere.
const typedWords = () => valueOf("values").split(/[\s;]+/).flatMap((word) => (/^[^,]+,[^,]+,?$/.test(word) ? word : word.split(","))).filter(Boolean);

/** Return how many weeks the teacher's own numbers last, if those are the demand. */
export const weeksOfDemand = () => (isChanged("values") && Math.min(typedWords().length, MOST_WEEKS)) || null;

function typedValues(weeks) {
  if (upload.fault) throw faultIn("demand-file", upload.fault);
  const words = typedWords();
  // A gap after the game's end does no harm.
  const gap = words.indexOf(GAP, weeks);
  if (gap >= 0) words.length = gap;
  if (words.includes(GAP)) throw faultIn("values", `week ${words.indexOf(GAP) + 1} is a gap. Type a number for each “${GAP}”, or choose what becomes of gaps.`);
  const odd = words.find((word) => !/^-?\d+(\.\d+)?(e-\d+)?$/.test(word));
  if (odd) throw faultIn("values", `found “${odd.slice(0, 20)}”. Give numbers with spaces between them, and a point for decimals.`);
  if (!words.length) throw faultIn("values", "type them, or choose a file.");
  if (words.length < weeks) throw faultIn("values", `found ${counted(words.length, "number")} for ${weeks} weeks. Give more, or play fewer weeks.`);
  return words.map(Number);
}

/** Return the demand if it is not the game's `own`. Keys that the form has no box for are kept. */
export function chosenDemand(own, weeks) {
  const kind = valueOf("pattern");
  const values = kind === "series" && typedValues(weeks);
  if (!changedParts().includes(PART)) return undefined;
  const demand = kind === own.kind ? { ...own } : { kind };
  for (const { id, key } of parameters(kind)) {
    if (key in demand && !isChanged(id)) continue;
    if (key === "frequency" && numberIn(id) <= 2) throw faultIn(id, "a wave needs more than 2 weeks to show.");
    demand[key] = key === "frequency" ? cycle(numberIn(id)) : numberIn(id);
  }
  if (values && isChanged("values")) {
    // The chain starts at rest on the first weeks' demand; one week's may be a freak.
    const mean = (some) => sum(some.map((value) => Math.max(value, 0))) / some.length;
    Object.assign(demand, { values, start: Math.round(mean(values.slice(0, 4))) || mean(values) });
  }
  if (kind === "uniform" && demand.high < demand.low) throw faultIn("uniform-high", "it is below the least. Swap them.");
  const add = numberIn("shock-add");
  if (add && numberIn("shock-last") < numberIn("shock-first")) throw faultIn("shock-last", "it comes before the first. Swap them.");
  const shocks = [...(add ? [{ first: numberIn("shock-first"), last: numberIn("shock-last"), add }] : []), ...(own.shocks ?? []).slice(1)];
  return { ...demand, trend: numberIn("trend") || undefined, shocks: shocks.length ? shocks : undefined };
}

/** Wait until the demand file, if one is being read, has been. */
export async function demandRead() {
  while (upload.reading) await upload.reading;
}

async function sent(file) {
  if (file.size > MOST_BYTES) throw new Error("That file is over 1 MB. Copy the item that you want into a smaller one.");
  const options = Object.fromEntries([...document.querySelectorAll("[id^=option-]")].map(({ id, value }) => [id.replace("option-", ""), value]));
  const content = btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
  const body = { name: file.name, content, options, day_first: JSON.parse(byId("day-first").value) };
  return (await request("POST", "/api/demand", { body, patience: 60_000 })).json();
}

function readFile() {
  say("reading", "Reading…");
  const mine = (upload.reading = sent(upload.file).then((read) => ({ read, fault: null }), (error) => ({ read: null, fault: error.message })).then((outcome) => {
    if (upload.reading !== mine) return;
    Object.assign(upload, outcome, { reading: null });
    takeItem();
  }));
}

function takeItem() {
  const { items = [], reading } = upload.read ?? {};
  const item = items.find(({ name }) => name === upload.item) ?? items[0];
  layOut(byId("item"), items.map(({ name }) => name), () => items.map(({ name }) => new Option(name, name)));
  byId("items").hidden = items.length < 2;
  byId("reader-options").open ||= !item || item.values.includes(null);
  say("reading", "");
  if (item) {
    const { name, periods, values } = item;
    byId("item").value = name;
    const lost = upload.item !== null && upload.item !== name && `Read this way, the file has no “${upload.item}”, so this is “${name}”.`;
    say("reading", [lost, ...reading, periods > values.length && `The first ${values.length} of ${counted(periods, "period")} are used.`].filter(Boolean).join(" "));
    if (isTyped("values") && valueOf("values") !== upload.gave) upload.replaced = valueOf("values");
    type("values", (upload.gave = values.map((value) => value ?? GAP).join(" ")));
  }
  changed();
}

/** Let numbers that did not come from the demand file stand. */
function leaveFile() {
  Object.assign(upload, { fault: null, reading: null });
  say("reading", "");
}

export function forgetFile() {
  leaveFile();
  Object.assign(upload, { file: null, read: null, item: null });
  byId("demand-file").value = "";
  byId("items").hidden = true;
}

byId("values").oninput = leaveFile;
byId("retype").onclick = () => {
  type("values", upload.replaced);
  upload.replaced = null;
  leaveFile();
  changed();
  byId("values").focus();
};
byId("demand-upload").oninput = (event) => event.stopPropagation();
byId("demand-upload").onchange = ({ target }) => {
  if (target.id === "item") {
    upload.item = target.value;
    return upload.reading || takeItem();
  }
  if (target.files && !target.files.length) return; // The dialog was cancelled.
  if (target.files) Object.assign(upload, { file: target.files[0], item: null });
  if (upload.file) readFile();
};
