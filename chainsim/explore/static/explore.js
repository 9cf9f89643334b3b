// The page of sliders. The address is its whole state; the server does all the sums.

import { draw } from "./figure.js";
import { byId, capital, compact, el, fill, number, say, table } from "./page.js";

const OWN_KEYS = ["scenario", "stage", "pin"];
const RULES = ["policy", "forecast", "guidance"];
const MOST_LINES = 4;
const query = new URLSearchParams(location.search);
const about = await get("api/about");
let view, pinned, busy, again, remembering;

async function get(path) {
  const response = await fetch(path).catch(() => {
    throw new Error("chainsim explore has stopped. Start it again, and move any slider.");
  });
  const body = await response.json().catch(() => ({ error: "chainsim failed on these settings; its terminal says why." }));
  if (!response.ok) throw new Error(body.error);
  return body;
}

const settings = (from) => [...from].filter(([path]) => !OWN_KEYS.includes(path));

/** Ask for one case at a time, and skip those that a moving slider has already left behind. */
async function refresh() {
  again = busy;
  if (busy) return;
  busy = true;
  byId("results").setAttribute("aria-busy", true);
  do {
    again = false;
    try {
      view = await get(`api/case?${query}`);
      pinned = query.has("pin") ? await pinnedCase() : null;
      showControls();
      await showOutcome();
    } catch (error) {
      say("error", error.message);
      byId("results").classList.add("stale");
    }
  } while (again);
  busy = false;
  byId("results").setAttribute("aria-busy", false);
  byId("download").href = `api/scenario.toml?${query}`;
  byId("unpin").hidden = !query.has("pin");
  // Browsers refuse to rewrite the address as often as a slider moves.
  clearTimeout(remembering);
  remembering = setTimeout(() => history.replaceState(null, "", `?${query}`), 200);
}

async function pinnedCase() {
  const asked = new URLSearchParams(query.get("pin"));
  const isSameChain = asked.get("scenario") === query.get("scenario");
  if (isSameChain) asked.set("stage", view.stage);
  if (pinned?.asked === `${asked}`) return pinned;
  const { outcome } = await get(`api/case?${asked}`);
  const changes = settings(asked).map((pair) => pair.join(" = "));
  const words = [isSameChain ? null : asked.get("scenario"), ...changes].filter(Boolean).join(", ");
  return outcome && { asked: `${asked}`, outcome, words: words || "the scenario as it is" };
}

function change({ path, key }, value) {
  // A rule's parameters go with it, and a setting for all stages replaces those for one.
  for (const [other] of settings(query)) {
    const start = path.startsWith("*.") ? other.slice(0, other.lastIndexOf(`.${key}`)) : path.slice(0, -key.length - 1);
    const isParameter = RULES.includes(key) && [start, "*"].some((each) => other.startsWith(`${each}.${key}.`));
    if (isParameter || other === `${start}.${key}`) query.delete(other);
  }
  if (value !== "") query.set(path, value);
  else query.delete(path);
  refresh();
}

function words(key) {
  const steps = key.split(".");
  if (steps[0] === "costs") return `${capital(steps[1])} cost`;
  const last = steps.pop();
  if (/^\d+$/.test(last)) return `${capital(steps.join(" "))} ${+last + 1}`;
  // A rule's parameters keep the names that they have in a scenario file.
  return RULES.includes(steps[0]) ? last : capital([...steps, last].join(" ").replaceAll("_", " "));
}

function control(spec, id) {
  const name = spec.path.startsWith("resource.") ? spec.key : words(spec.key);
  const label = el("label", { for: id }, name);
  const meaning = spec.meaning ? el("p.quiet", spec.meaning) : null;
  if (spec.choices.length) {
    const choices = spec.choices.map((choice) => el("option", { value: choice }, choice.replaceAll("_", " ")));
    const list = el("select", { id, title: spec.meaning, onchange: (event) => change(spec, event.target.value) }, choices);
    return el(`div.control.list.${RULES.includes(spec.key) ? "rule" : ""}`, label, list);
  }
  const slider = el("input", { id, type: "range", oninput: () => change(spec, (box.value = slider.value)) });
  const box = el("input", { type: "number", step: spec.step < 1 ? "any" : 1, "aria-label": `${name}, as a number` });
  box.onchange = () => change(spec, box.value);
  return el("div.control", label, slider, box, meaning);
}

/** Controls are kept while they are the same ones, or the one in use would lose the focus. */
function showControls() {
  say("title", view.name || query.get("scenario"));
  say("description", view.description);
  const names = view.stages.length > 1 ? ["*", ...view.stages] : view.stages;
  if (byId("stage").dataset.names !== `${names}`) {
    fill(byId("stage"), names.map((name) => el("option", { value: name }, name === "*" ? "Every stage" : name))).dataset.names = names;
  }
  byId("stage").value = view.stage;
  byId("shared-title").hidden = !view.controls.shared.length;
  for (const [group, specs] of Object.entries(view.controls)) {
    const holder = byId(`${group}-controls`);
    const ids = specs.map((spec) => encodeURIComponent([query.get("scenario"), spec.path, spec.meaning]));
    for (const row of [...holder.children]) if (!ids.includes(row.children[1].id)) row.remove();
    specs.forEach((spec, place) => {
      const row = byId(ids[place])?.parentNode ?? holder.insertBefore(control(spec, ids[place]), holder.children[place]);
      const [, input, box] = row.children;
      row.classList.toggle("moved", query.has(spec.path));
      if (again) return;
      const isNumber = typeof spec.value === "number";
      if (box) {
        Object.assign(input, { min: spec.low, max: spec.high, step: spec.step });
        Object.assign(box, { value: isNumber ? spec.value : "", placeholder: isNumber ? "" : spec.value });
      }
      input.value = box && !isNumber ? spec.low : spec.value;
    });
  }
}

function figureOf(key, value) {
  if (typeof value === "string") return value;
  if (key === "fill_rate" && value != null) return `${number(100 * value, 1, 1)}%`;
  return Math.abs(value) < 1e3 ? number(value, Math.abs(value) < 10 ? 3 : 1, Math.abs(value) < 10 ? 3 : 1) : compact(value, 1e6, 0);
}

function cell(key, value, before) {
  if (before === undefined || (before == null && value == null)) return figureOf(key, value);
  return [figureOf(key, value), el("span.was", `was ${figureOf(key, before)}`)];
}

async function showOutcome() {
  const { outcome, problem } = view;
  say("error", problem ?? outcome.unstable);
  byId("results").classList.toggle("stale", !outcome);
  byId("pin").disabled = !outcome;
  if (!outcome) return;
  const all = [...outcome.stages, ...(pinned?.outcome.stages ?? [])];
  const measures = about.measures.filter(({ key }) => all.some((stage) => stage.measures[key]));
  const rows = outcome.stages.map((stage, place) => {
    const before = pinned?.outcome.stages.find((other) => other.name === stage.name)?.measures;
    return [[el(`span.swatch.role-${place}`), stage.name], ...measures.map(({ key }) => cell(key, stage.measures[key], before?.[key]))];
  });
  if (view.stages.length > 1 && outcome.cost) {
    rows.push([`All ${number(view.stages.length)} stages`, ...measures.map(({ key }) => (key === "cost" ? cell(key, outcome.cost, pinned?.outcome.cost) : ""))]);
  }
  fill(byId("measures"), table(["Stage", ...measures.map(({ label }) => label)], rows));
  byId("figure").style.setProperty("--rows", rows.length);
  const pin = pinned && `Pinned, and dashed: ${pinned.words}.`;
  const only = view.stages.length > MOST_LINES && view.stage !== "*" ? view.stage : null;
  say("method", [outcome.method, only && `The lines are those of ${only}.`, outcome.no_frequency, ...outcome.notes, pin].filter(Boolean).join(" "));
  await draw(byId("figure"), outcome, pinned?.outcome, only);
}

function startAgain() {
  for (const [path] of settings(query)) query.delete(path);
  query.delete("stage");
  query.set("scenario", byId("scenario").value);
  refresh();
}

function set(key, value) {
  if (value == null) query.delete(key);
  else query.set(key, value);
  refresh();
}

if (!query.has("scenario")) query.set("scenario", about.scenarios[0]);
fill(byId("scenario"), about.scenarios.map((name) => el("option", name))).onchange = startAgain;
if (about.scenarios.includes(query.get("scenario"))) byId("scenario").value = query.get("scenario");
fill(byId("meanings"), about.measures.map(({ label, meaning }) => el("li", `${label}: ${meaning}.`)));
if (about.home) Object.assign(byId("home"), { href: about.home, hidden: false });
byId("reset").onclick = startAgain;
byId("stage").onchange = (event) => set("stage", event.target.value);
byId("pin").onclick = () => set("pin", new URLSearchParams([["scenario", query.get("scenario")], ...settings(query)]));
byId("unpin").onclick = () => {
  set("pin", null);
  byId("pin").focus();
};
addEventListener("resize", () => view?.outcome && showOutcome());
refresh();
