// The settings form's demand: its patterns, their numbers, and reading it from a file.

import { request } from "./link.js";
import { byId, counted, el, fill, say, sum } from "./page.js";

const [MOST_BYTES, MOST_WEEKS] = [1_000_000, 200];
/** For each kind of demand, its name and its keys as [label, first value]. */
const PATTERNS = {
  step: ["One step", { before: ["Before", 4], after: ["After", 8], at: ["From week", 5] }],
  uniform: ["Random, evenly between two limits", { low: ["Least", 0], high: ["Most", 8] }],
  normal: ["Random, around a mean", { mean: ["Mean", 8], sd: ["Standard deviation", 2] }],
  sine: ["A seasonal wave", { mean: ["Mean", 8], amplitude: ["Swing", 4], frequency: ["Weeks a cycle", Math.PI / 6] }],
  series: ["My own numbers, typed or uploaded", {}],
};
const cycle = (value) => (2 * Math.PI) / value; // From radians a week to weeks a cycle, and back.
let held = {}; // The demand as it was loaded, with any keys that the form has no box for.
let items = [];

/** Return a box's number, or say which box has none. */
export function numberIn(input) {
  if (input.validity.valid) return input.value === "" ? null : input.valueAsNumber;
  throw new Error(`${input.ariaLabel ?? input.labels[0].textContent}: ${input.validationMessage}`);
}

export function showDemand(demand) {
  if (JSON.stringify(demand) === JSON.stringify(held) && byId("pattern").value === demand.kind) return;
  held = demand;
  const kinds = { [demand.kind]: [`As in the file (${demand.kind})`], ...PATTERNS };
  const order = [...new Set([...Object.keys(PATTERNS), demand.kind])];
  fill(byId("pattern"), order.map((kind) => new Option(kinds[kind][0], kind, false, kind === demand.kind)));
  byId("values").value = demand.kind === "series" ? demand.values.join(" ") : "";
  byId("trend").value = demand.trend ?? "";
  const [shock] = demand.shocks ?? [];
  for (const [key, otherwise] of Object.entries({ add: "", first: 15, last: 17 })) byId(`shock-${key}`).value = shock?.[key] ?? otherwise;
  byId("extras").open = Boolean(demand.trend || shock);
  showParameters();
}

function showParameters() {
  const kind = byId("pattern").value;
  byId("series").hidden = kind !== "series";
  fill(byId("parameters"), Object.entries(PATTERNS[kind]?.[1] ?? {}).map(([key, [label, first]]) => {
    const given = (kind === held.kind ? held[key] : null) ?? first;
    const value = key === "frequency" ? Number(cycle(given).toPrecision(10)) : given;
    return el("div", el("label", { for: `demand-${key}` }, label), el("input", { id: `demand-${key}`, type: "number", step: "any", required: "", value }));
  }));
}

function typedValues() {
  // 4,8 is two numbers in one country and one in the next; 4,8,8 is a list anywhere.
  const words = byId("values").value.split(/[\s;]+/).flatMap((word) => (/^[^,]+,[^,]+,?$/.test(word) ? word : word.split(","))).filter(Boolean);
  const odd = words.find((word) => !/^\d+(\.\d+)?$/.test(word));
  if (odd) throw new Error(`Cases in each week: found “${odd.slice(0, 20)}”. Give numbers from 0 with spaces between them, and a point for decimals.`);
  if (!words.length) throw new Error("Type the cases in each week, or choose a file.");
  return words.map(Number);
}

export function chosenDemand() {
  const kind = byId("pattern").value;
  const demand = kind === held.kind ? { ...held } : { kind };
  for (const key of Object.keys(PATTERNS[kind]?.[1] ?? {})) {
    const value = numberIn(byId(`demand-${key}`));
    demand[key] = key === "frequency" ? cycle(value) : value;
  }
  if (kind === "series" && String(typedValues()) !== String(demand.values)) {
    demand.values = typedValues();
    // The chain starts at rest on the first weeks' demand; one week's may be a freak.
    const mean = (values) => sum(values) / values.length;
    demand.start = Math.round(mean(demand.values.slice(0, 4))) || mean(demand.values);
  }
  const [add, first, last] = ["add", "first", "last"].map((key) => numberIn(byId(`shock-${key}`)));
  const shocks = [...(add ? [{ first, last, add }] : []), ...(held.shocks ?? []).slice(1)];
  return { ...demand, trend: numberIn(byId("trend")) || undefined, shocks: shocks.length ? shocks : undefined };
}

async function readFile() {
  const [file] = byId("demand-file").files;
  if (!file) return;
  if (file.size > MOST_BYTES) throw new Error("That file is over 1 MB. Copy the item that you want into a smaller one.");
  say("reading", "Reading…");
  const content = btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));
  const options = Object.fromEntries([...document.querySelectorAll("[id^=option-]")].map(({ id, value }) => [id.replace("option-", ""), value]));
  const body = { name: file.name, content, options, day_first: JSON.parse(byId("day-first").value) };
  const read = await (await request("POST", "/api/demand", { body, patience: 60_000 })).json();
  items = read.items.map((item) => ({ ...item, reading: read.reading }));
  fill(byId("item"), items.map((item, at) => new Option(item.name, at)));
  byId("items").hidden = items.length < 2;
  takeItem();
}

function takeItem() {
  const { name, periods, values, reading } = items[byId("item").value];
  say("reading", [...reading, periods > values.length ? `The first ${values.length} of ${counted(periods, "period")} are used.` : ""].join(" "));
  if (values.includes(null)) throw new Error(`The demand of “${name}” has gaps. Say below what becomes of them.`);
  byId("values").value = values.join(" ");
  byId("values").dispatchEvent(new Event("input", { bubbles: true }));
}

byId("pattern").oninput = showParameters;
byId("values").oninput = () => {
  try {
    byId("weeks").value = Math.min(typedValues().length, MOST_WEEKS);
  } catch {} // The preview says what is wrong.
};
byId("demand-upload").oninput = (event) => event.stopPropagation();
byId("demand-upload").onchange = async ({ target }) => {
  say("demand-error", "");
  try {
    await (target.id === "item" ? takeItem() : readFile());
  } catch (error) {
    if (error.status || !items.length) say("reading", "");
    say("demand-error", error.message);
    byId("reader-options").open = true;
  }
};
