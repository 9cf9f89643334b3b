// The debrief's page: one part at a time, by tab or by arrow key; the downloads; another round.

import { plotly } from "./chart.js";
import { fetchFile, follow, get, request, roomCode, roomPath, tokenFor } from "./link.js";
import { byId, el, fill, listed, onDownload, say, show, submitted, trying } from "./page.js";
import { stopReplay } from "./replay.js";
import { oneScale, slides } from "./slides.js";
import { treatments } from "./experiment.js";

const STEPS = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };
const asked = new URLSearchParams(location.search);
const places = [["board", roomCode()], ["gradebook", asked.get("homework") ?? roomCode()], ["play", roomCode()]];
const [page, code] = places.find((place) => tokenFor(...place)) ?? places.at(-1);
const token = tokenFor(page, code);
const fetchJson = async (path) => JSON.parse(await (await fetchFile(path, token))[1].text());

/** Let the buttons fetch files, given the path of each by its `data-file`. Hide the others. */
function offer(paths) {
  for (const button of document.querySelectorAll("[data-file]")) {
    button.hidden = !paths[button.dataset.file];
    onDownload(button, () => fetchFile(paths[button.dataset.file], token));
  }
  byId("export").hidden = !paths.named;
  byId("export").onclick = () => byId("exports").showModal();
  byId("notice").hidden = true;
  byId("controls").hidden = false;
}

const exportsAt = (path) => ({ named: `${path}/export.csv`, unnamed: `${path}/export.csv?names=false` });

async function presentHomework() {
  const path = `/api/homework/${code}`;
  const comparison = await fetchJson(`${path}/comparison.json`);
  say("title", `${comparison.title}: the treatments`);
  byId("round").hidden = byId("tabs").hidden = true;
  fill(byId("slide"), treatments(comparison));
  offer({ html: `${path}/comparison.html`, ...exportsAt(path) });
}

/** A player's own team is the first that they are shown. */
function present(debrief, ownTeam) {
  const parts = slides(debrief);
  let current = 0;
  const label = ({ name, treatment, rank }) => (treatment || rank ? `${name} (${[treatment, rank && `rank ${rank}`].filter(Boolean).join(", ")})` : name);
  const options = debrief.teams.map((team, at) => new Option(label(team), at, false, team.name === `Team ${ownTeam}`));
  const picker = el("select", { "aria-label": "Team" }, options);
  picker.hidden = options.length === 1;
  const tabs = parts.map(([name], at) => el("button", { onclick: () => go(at) }, name));

  function go(at) {
    current = Math.min(Math.max(at, 0), parts.length - 1);
    tabs.forEach((tab, place) => tab.setAttribute("aria-current", place === current));
    stopReplay();
    fill(byId("slide"), parts[current][1](debrief, debrief.teams[picker.value], picker));
  }

  picker.onchange = oneScale.onchange = ({ target }) => {
    go(current);
    target.focus();
  };
  document.onkeydown = (event) => {
    if (!STEPS[event.key] || event.altKey || document.querySelector("dialog[open]") || event.target.matches("select, .scroll")) return;
    event.preventDefault();
    go(current + STEPS[event.key]);
    tabs[current].focus();
  };
  const inRounds = debrief.rounds.length > 1;
  say("title", `${debrief.title}: ${inRounds ? `round ${debrief.round}` : "the debrief"}`);
  show("round", inRounds && debrief.rounds.map((title, at) => new Option(`Round ${at + 1}: ${title}`, at + 1, false, at + 1 === debrief.round)));
  fill(byId("tabs"), tabs);
  const file = (kind) => roomPath(`/debrief.${kind}?round=${debrief.round}`);
  offer({ html: file("html"), csv: file("csv"), ...(page === "board" && exportsAt(roomPath())) });
  debrief.playback = (team, bots) => get(roomPath(`/playback?round=${debrief.round}&team=${team.name.split(" ")[1]}&bots=${bots}`), token);
  go(0);

  // Fitting a rule to every player takes far longer than all the rest, and two late parts need it.
  trying(async () => {
    const { players, glossary, experiment } = await fetchJson(file("json"));
    Object.assign(debrief, { players, glossary, experiment });
    if (["Treatments", "Players"].includes(parts[current][0])) go(current);
  });
}

async function chooseRemedy() {
  const remedies = await get(roomPath("/remedies"), token);
  const last = remedies.filter((remedy) => remedy.last);
  fill(byId("remedies"), remedies.map(({ id, title, about, offered }) =>
    el("button", { value: id, ...(!offered && { disabled: "" }) }, title, el("span", offered ? about : "That would change nothing in this game.")),
  ));
  byId("keeping").hidden = !last.length;
  say("kept", `Keep the last round's too: ${listed(last.map((remedy) => remedy.title.toLowerCase()))}`);
  const open = async (choice) => {
    const chosen = remedies.filter((remedy) => remedy.id === choice || (remedy.last && byId("keep").checked));
    await request("POST", roomPath("/rounds"), { token, body: { remedies: chosen.map((remedy) => remedy.id) } });
  };
  if (await submitted(byId("next"), open)) location.assign(byId("back").href);
}

async function presentRoom() {
  const overview = roomPath(asked.has("round") ? `/overview?round=${Number(asked.get("round"))}` : "/overview");
  const debrief = await (await request("GET", overview, { token, patience: 120_000 })).json();
  present(debrief, page === "play" && (await get(roomPath("/seat"), token)).team);
  // A player who is reading is fetched back for the next round.
  const onView = (view) => view.state !== "ended" && location.replace(byId("back").href);
  if (page === "play") follow(roomPath("/seat/events"), token, { onView, onGone() {} });
}

// With the last round's remedies kept, the button for none does not mean the first game.
byId("keep").onchange = () => say("no-remedy", byId("keep").checked ? "No new remedy: the last round again" : "No remedy: the first game again");

byId("back").href = `/${page}/${code}`;
byId("another").hidden = page !== "board";
byId("another").onclick = () => trying(chooseRemedy);
byId("round").onchange = ({ target }) => location.assign(`?round=${target.value}`);
plotly().catch(() => {}); // Fetched while the server works. A chart says so if that fails.
try {
  await (page === "gradebook" && code === roomCode() ? presentHomework() : presentRoom());
} catch (error) {
  show("notice", [el("h2", "No debrief here"), el("p", error.message), el("a.button", { href: token ? byId("back").href : "/" }, "Go back")]);
}
