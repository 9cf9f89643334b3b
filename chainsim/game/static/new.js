// The form that sets up a room or homework, with a preview of bots playing it.
//
// Only the parts that were edited are sent. The server says how the others stand, so whatever a
// scenario file holds beyond the form is kept.

import { chart, legend } from "./chart.js";
import { enter, get, post } from "./link.js";
import { byId, capital, compact, el, fill, fromBox, onDownload, onSubmit, say, sum, table, toBox } from "./page.js";
import { chosenDemand, numberIn, showDemand } from "./patterns.js";

const MOST_BYTES = 48_000; // Leaves room for JSON's escapes within the server's limit.
const PAUSE = 200;
const ROLE_KEYS = { order_delay: "Weeks of mail", lead_time: "Weeks of shipping", holding: "Holding cost", backlog: "Backlog cost" };
const form = byId("room");
const edited = new Set();
const newSeed = () => crypto.getRandomValues(new Uint32Array(1))[0];
const isHomework = () => form.elements.mode.value === "homework";
let seed, timer, roles = [], asked = 0;

/** For each part of the form, how to read it and how to show the server's. */
const PARTS = {
  weeks: [() => numberIn(byId("weeks")), (weeks) => (byId("weeks").value = weeks)],
  demand: [chosenDemand, showDemand],
  practice: [() => byId("practice").checked, (has) => Object.assign(byId("practice"), { checked: has, disabled: !has })],
  roles: [() => roles.map((_, at) => Object.fromEntries(Object.keys(ROLE_KEYS).map((key) => [key, numberIn(byId(`${key}-${at}`))]))), showRoles],
  sees: [
    () => [...form.elements.sees].filter((box) => box.checked).map((box) => box.value),
    (sees) => form.elements.sees.forEach((box) => (box.checked = sees.includes(box.value))),
  ],
  forecasts: [
    () => ({ weeks: numberIn(byId("forecasts")), frozen: numberIn(byId("frozen")) }),
    ({ weeks, frozen }) => ([byId("forecasts").value, byId("frozen").value] = [weeks, frozen]),
  ],
};

function showRoles(settings) {
  settings.forEach((role, at) => Object.keys(ROLE_KEYS).forEach((key) => (byId(`${key}-${at}`).value = role[key] ?? "")));
}

function layOutRoles(names) {
  if (JSON.stringify(names) === JSON.stringify(roles)) return;
  roles = names;
  const box = (role, at, [key, label]) =>
    el("input", { id: `${key}-${at}`, type: "number", min: 0, "aria-label": `${label} of the ${role}`, placeholder: "as in file", ...(label.startsWith("Weeks") ? { max: 12 } : { step: "any" }) });
  const rows = roles.map((role, at) => [el(`span.role-${at}`, el("span.swatch"), capital(role)), ...Object.entries(ROLE_KEYS).map((key) => box(role, at, key))]);
  fill(byId("roles"), table(["Role", ...Object.values(ROLE_KEYS)], rows));
  fill(byId("role"), roles.map((role) => new Option(capital(role), role)));
}

async function uploadedText() {
  const [file] = byId("file").files;
  if (!file?.size) throw new Error("Choose a scenario file that is not empty.");
  if (file.size > MOST_BYTES) throw new Error("That file is over 48 kB. Choose a smaller one.");
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new Error("That file is not Unicode text. Save it as UTF-8.");
  }
}

function chosenBots() {
  const choice = byId("bots").value;
  if (choice !== "other") return choice || null;
  return { policy: byId("policy").value, forecast: byId("forecast").value };
}

async function chosenGame() {
  const preset = form.elements.game.value;
  const game = { title: byId("title").value, ...(preset ? { preset } : { scenario: await uploadedText() }), bots: chosenBots(), seed, whole_cases: true };
  for (const part of edited) if (PARTS[part]) game[part] = PARTS[part][0]();
  if (game.demand && byId("weeks").value) game.weeks = PARTS.weeks[0]();
  return game;
}

async function preview() {
  const mine = ++asked;
  try {
    const game = await chosenGame();
    const played = await post("/api/preview", game);
    if (mine !== asked) return;
    layOutRoles(played.roles);
    for (const [part, [, showPart]] of Object.entries(PARTS)) if (!edited.has(part)) showPart(played.settings[part]);
    if (game.scenario && played.settings.title && !edited.has("title")) byId("title").value = played.settings.title.slice(0, 60);
    showPlay(played);
    say("error", "");
  } catch (error) {
    if (mine !== asked) return;
    say("error", error.message);
    for (const id of ["preview", "demand-chart"]) fill(byId(id), el("p.quiet", "No preview. ", id === "demand-chart" && error.message));
  }
}

function showPlay({ demand, bots, random, has_pattern }) {
  const lines = (rows) => rows.map((values, at) => ({ values, look: `role-${at}`, marked: true }));
  const total = (label, value) => el("div", el("dt", label), el("dd", value));
  const bullwhip = bots.bullwhip.at(-1);
  byId("redraw").hidden = !random;
  fill(byId("demand-chart"), chart(`Demand by week, from ${Math.min(...demand)} to ${Math.max(...demand)} cases`, [{ values: demand, look: "role-0", filled: true, steps: true }]));
  fill(
    byId("preview"),
    el("dl.totals", total("Total cost", compact(sum(bots.costs), 1e7, 0)), total(`Bullwhip at the ${roles.at(-1)}`, bullwhip == null ? "undefined" : `${compact(bullwhip, 1e4)}×`)),
    el("p.quiet.small", "Orders"),
    chart("The bots' orders", [...lines(bots.orders), { values: demand, look: "dotted" }]),
    el("p.quiet.small", "Stock less backlog"),
    chart("The bots' stock less backlog", lines(bots.net_stock)),
    legend([...roles.map((role, at) => [`role-${at}`, capital(role)]), ["dotted", "Customers"]], { marked: true }),
  );
  const varied = has_pattern
    ? "Each student gets this pattern a few weeks later or not, and a little weaker or stronger. Debriefs wait until the homework closes."
    : "Each student gets a fresh draw, and their debrief as soon as they finish.";
  say("secrecy", byId("own-demand").checked ? varied : "Everyone gets just this demand, so whoever has played can tell the others. Debriefs wait until the homework closes.");
}

function arrange() {
  byId("upload").hidden = form.elements.game.value !== "";
  for (const field of form.querySelectorAll(".own-rule")) field.hidden = byId("bots").value !== "other";
  for (const field of form.querySelectorAll("[data-mode]")) field.hidden = field.dataset.mode !== form.elements.mode.value;
  say("open", isHomework() ? "Set the homework" : "Open the room");
}

function startAfresh() {
  for (const part of Object.keys(PARTS)) edited.delete(part);
  seed = form.elements.game.value ? newSeed() : undefined; // A file has its own.
}

form.oninput = ({ target }) => {
  if (target.closest("#base")) startAfresh();
  edited.add(target.closest("[data-part]")?.dataset.part);
  arrange();
  asked++; // A preview that is on its way is of what no longer stands.
  clearTimeout(timer);
  timer = setTimeout(preview, PAUSE);
};
byId("redraw").onclick = () => {
  seed = newSeed();
  preview();
};
// Enter in one of many boxes should not open a room.
form.onkeydown = (event) => void (event.key === "Enter" && event.target.matches("input:not([type=file])") && event.preventDefault());

onDownload(byId("save"), async () => {
  const { file } = await post("/api/preview", await chosenGame());
  return [`${byId("title").value.replace(/[^\p{L}\p{N}]+/gu, "-").toLowerCase()}.toml`, new Blob([file], { type: "application/toml" })];
});

onSubmit(form, "error", async () => {
  const game = await chosenGame();
  if (!isHomework()) {
    const room = await post("/api/rooms", { ...game, team_size: Number(byId("team-size").value) || null });
    return enter({ ...room, page: "board", label: `The board of ${game.title}` });
  }
  const terms = { closes: fromBox(byId("closes")), role: byId("role").value || null, own_demand: byId("own-demand").checked, roster: byId("roster").value.split("\n") };
  enter({ ...(await post("/api/homework", { ...game, ...terms })), page: "gradebook", label: `The gradebook of ${game.title}` });
});

if (location.search === "?homework") form.elements.mode.value = "homework";
byId("closes").value = `${toBox(Date.now() / 1000 + 7 * 86_400).slice(0, 10)}T23:59`;
const choices = (await get("/api/presets")).map(({ id, title, about }) =>
  el("label.choice", el("input", { type: "radio", name: "game", value: id }), el("strong", title), el("span", about)),
);
byId("games").prepend(...choices);
choices[0].control.checked = true;
startAfresh();
arrange();
preview();
