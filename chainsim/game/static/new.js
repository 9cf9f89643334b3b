// The form that sets up a room or homework, with a preview of bots playing it.

import { chosenBots, chosenConditions, showConditions } from "./conditions.js";
import { bind, binding, changed, changedParts, hasAside, isTyped, layOut, numberIn, putBack, record, setAside, valueOf } from "./fields.js";
import { attempts, enter, get, post, request } from "./link.js";
import { byId, capital, el, fill, fromBox, listed, onDownload, onSubmit, say, toBox } from "./page.js";
import { chosenDemand, demandRead, forgetFile, showDemand, weeksOfDemand } from "./patterns.js";
import { showNeeded, showNoPlay, showPlay } from "./previews.js";
import { chosenTreatments, isOfExperiment, showDifferences, showTreatments } from "./designs.js";

const MOST_BYTES = 48_000; // Leaves room for JSON's escapes within the server's limit.
const PAUSE = 200;
const form = byId("room");
const newSeed = () => crypto.getRandomValues(new Uint32Array(1))[0];
const isHomework = () => form.elements.mode.value === "homework";
const players = () => (isHomework() ? { role: valueOf("role") } : { team_size: Number(byId("team-size").value) || null });
/** Whether a box sets what a preset or a file does. */
const isOfGame = (id) => !isOfExperiment(id) && !["title", "role", "own-demand"].includes(id);
/** The previews of the presets and files as they are, by request. */
const bases = new Map();
/** The scenario file's text, as a promise; and the seed of the demand, for presets and for the file. */
const file = { text: null, seed: undefined };
let seed = newSeed();
/** The preview of the preset or file that the boxes take their own values from. */
let base;
let [timer, version, hasSwitched, estimating] = [null, 0, false, null];
/** The version that could not be opened, for a reason that the preview may not see. */
let refused = null;

async function textOf(chosen) {
  if (!chosen.size) throw new Error("Choose a scenario file that is not empty.");
  if (chosen.size > MOST_BYTES) throw new Error("That file is over 48 kB. Choose a smaller one.");
  const bytes = new Uint8Array(await chosen.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error("That file is not Unicode text. Save it as UTF-8.");
  }
}

async function chosenStart() {
  const preset = form.elements.game.value;
  if (!preset && !file.text) throw new Error("Choose a scenario file.");
  return preset ? { preset } : { scenario: await file.text };
}

async function baseOf(start) {
  const key = JSON.stringify(start);
  if (!bases.has(key)) bases.set(key, await post("/api/preview", start));
  return bases.get(key);
}

/** Bring the boxes up to date, and return the game that they show. */
async function chosenGame() {
  await demandRead();
  const mine = version;
  const start = await chosenStart();
  // A file may be no game until it is given fewer weeks or other bots.
  const found = await baseOf(start).catch(() => baseOf({ ...start, weeks: isTyped("weeks") ? numberIn("weeks") : undefined, bots: chosenBots("") }));
  if (mine !== version) return chosenGame();
  base = found;
  arrange();
  const weeks = numberIn("weeks");
  return {
    ...start,
    title: valueOf("title"),
    weeks,
    practice: byId("practice").checked,
    demand: chosenDemand(base.settings.demand, weeks),
    seed: start.preset ? seed : file.seed,
    whole_cases: true,
    ...chosenConditions("", base.roles),
    treatments: chosenTreatments(base),
  };
}

function bindAll() {
  const { roles, settings } = base;
  bind("title", (!form.elements.game.value && settings.title?.slice(0, 60)) || "The Beer Game");
  showDemand(settings.demand);
  bind("weeks", weeksOfDemand() ?? settings.weeks, "the weeks");
  bind("practice", settings.practice, "the practice weeks");
  byId("practice").disabled = !settings.practice;
  layOut(byId("role"), roles, () => roles.map((role) => new Option(capital(role), role)));
  bind("role", roles[0]);
  showConditions("", roles, { ...settings, sees: settings.sees_by_role });
  showTreatments(base);
  bind("own-demand", !valueOf("experiment")); // Treatments compare best on one demand.
}

function arrange() {
  byId("upload").hidden = form.elements.game.value !== "";
  for (const field of form.querySelectorAll("[data-mode]")) field.hidden = field.dataset.mode !== form.elements.mode.value;
  say("open", isHomework() ? "Set the homework" : "Open the room");
  if (base) binding(bindAll);
  const kept = hasSwitched ? changedParts() : [];
  byId("kept").hidden = !kept.length && !hasAside();
  say("kept-words", kept.length ? `Your changes to ${listed(kept)} are kept.` : "Your changes are set aside.");
  say("swap", kept.length ? "Play it without them" : "Put them back");
}

function markFault({ box }) {
  for (const marked of form.querySelectorAll("[aria-invalid]")) marked.removeAttribute("aria-invalid");
  box?.setAttribute("aria-invalid", "true");
}

/** As `chosenGame`, for a button: it leads to the box that is at fault. */
async function withGame(use) {
  try {
    return await use(await chosenGame());
  } catch (error) {
    markFault(error);
    error.box?.closest("details")?.setAttribute("open", "");
    error.box?.focus();
    throw error;
  }
}

async function preview() {
  const mine = version;
  const played = await chosenGame().then((game) => mine === version && post("/api/preview", { ...game, ...players() })).catch((error) => error);
  if (mine !== version) return; // It is of what no longer stands.
  const hasFailed = played instanceof Error;
  if (hasFailed || refused !== version) {
    markFault(played);
    say("error", hasFailed ? played.message : "");
  }
  showDifferences(played.treatments ?? []);
  if (hasFailed) return showNoPlay(played.message);
  showPlay(played);
  const varied = played.has_pattern
    ? "Each student gets this pattern a few weeks later or not, and a little weaker or stronger. Debriefs wait until the homework closes."
    : "Each student gets a fresh draw, and their debrief as soon as they finish.";
  const noise = played.treatments.length ? " Treatments are then compared on different demands, which can take more students." : "";
  say("secrecy", byId("own-demand").checked ? varied + noise : "Everyone gets just this demand, so whoever has played can tell the others. Debriefs wait until the homework closes.");
}

function setChangesAside() {
  setAside(isOfGame);
  forgetFile();
}

/** A file is played as it was saved. One that holds an experiment replaces that too. */
function load(chosen) {
  Object.assign(file, { text: textOf(chosen), seed: undefined });
  say("loaded", `Playing from ${chosen.name}.`);
  setChangesAside();
  hasSwitched = false;
  file.text.then((text) => /^# In the Beer Game, a treatment:/m.test(text) && setAside(isOfExperiment), () => {}); // The preview says what is wrong.
}

form.oninput = ({ target }) => {
  if (target.name === "game") hasSwitched = true;
  if (target.id === "file" && target.files.length) load(target.files[0]);
  record(target);
  if (target.name !== "mode") window.onbeforeunload = (event) => event.preventDefault();
  version++;
  if (!target.matches("#title, #closes, #roster, #deal-seed")) showNeeded((estimating = null));
  arrange();
  clearTimeout(timer);
  timer = setTimeout(preview, target.closest("#base") ? 0 : PAUSE);
};
// Or choosing a file again, once it is mended, would go unnoticed.
for (const chooser of form.querySelectorAll("[type=file]")) {
  chooser.onclick = () => void (chooser.value = "");
  chooser.oncancel = () => ["input", "change"].forEach((kind) => chooser.dispatchEvent(new Event(kind, { bubbles: true })));
}
byId("swap").onclick = () => {
  if (hasSwitched && changedParts().length) setChangesAside();
  else putBack();
  hasSwitched = true;
  changed();
};
byId("redraw").onclick = () => {
  seed = file.seed = newSeed();
  changed();
};
byId("power").onclick = async () => {
  if (estimating) return;
  const mine = (estimating = {});
  showNeeded({ verdict: "Noisy bots are playing each treatment many times…" });
  const ask = (game) => request("POST", "/api/power", { body: { ...game, ...players() }, patience: 120_000 });
  const needed = await withGame(ask).then((reply) => reply.json()).catch((error) => ({ error: error.message }));
  if (estimating !== mine) return;
  estimating = null;
  showNeeded(needed);
};
// Enter in one of many boxes should not open a room.
form.onkeydown = (event) => void (event.key === "Enter" && event.target.matches("input:not([type=file])") && event.preventDefault());

onDownload(byId("save"), () =>
  withGame(async (game) => {
    const saved = await post("/api/preview", game);
    return [`${game.title.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase()}.toml`, new Blob([saved.file], { type: "application/toml" })];
  }),
);

async function open(game) {
  if (game.treatments) game.deal_seed = numberIn("deal-seed");
  const terms = isHomework() && { closes: fromBox(byId("closes")), own_demand: byId("own-demand").checked, roster: byId("roster").value.split("\n") };
  const [path, page] = terms ? ["homework", "gradebook"] : ["rooms", "board"];
  const { code, token } = await post(`/api/${path}`, { ...game, ...players(), ...terms, attempt: attempts.of(path) });
  window.onbeforeunload = null;
  enter({ code, token, page, label: `The ${page} of ${game.title}` }, "replace"); // The form shows the demand.
  attempts.drop(path);
}

onSubmit(form, "error", () =>
  withGame(open).catch((error) => {
    refused = version;
    throw error;
  }),
);

if (location.search === "?homework") form.elements.mode.value = "homework";
byId("closes").value = `${toBox(Date.now() / 1000 + 7 * 86_400).slice(0, 10)}T23:59`;
// So that what is typed before the server has answered is kept.
for (const id of ["title", "weeks", "trend", "shock-add", "shock-first", "shock-last"]) bind(id, byId(id).defaultValue);
for (const id of ["practice", "experiment"]) bind(id, byId(id).defaultChecked);
const choices = (await get("/api/presets")).map(({ id, title, about }) =>
  el("label.choice", el("input", { type: "radio", name: "game", value: id }), el("strong", title), el("span", about)),
);
byId("games").prepend(...choices);
if (!form.querySelector("[name=game]:checked")) choices[0].control.checked = true;
arrange();
preview();
