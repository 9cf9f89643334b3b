// The debrief's page: one part at a time, by tab or by arrow key; the downloads; another round.

import { plotly } from "./chart.js";
import { fetchFile, follow, get, request, roomCode, roomPath, tokenFor } from "./link.js";
import { ask, byId, el, fill, listed, onDownload, say, show, trying } from "./page.js";
import { oneScale, slides } from "./slides.js";

const STEPS = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };
const asked = new URLSearchParams(location.search);
const places = [["board", roomCode()], ["gradebook", asked.get("homework")], ["play", roomCode()]];
const [page, code] = places.find((place) => tokenFor(...place)) ?? places.at(-1);
const token = tokenFor(page, code);

/** A player's own team is the first that they are shown. */
function present(debrief, ownTeam) {
  const parts = slides(debrief);
  let current = 0;
  const options = debrief.teams.map((team, at) => new Option(team.rank ? `${team.name} (rank ${team.rank})` : team.name, at, false, team.name === `Team ${ownTeam}`));
  const picker = el("select", { "aria-label": "Team" }, options);
  picker.hidden = options.length === 1;
  const tabs = parts.map(([name], at) => el("button", { onclick: () => go(at) }, name));

  function go(at) {
    current = Math.min(Math.max(at, 0), parts.length - 1);
    tabs.forEach((tab, place) => tab.setAttribute("aria-current", place === current));
    fill(byId("slide"), parts[current][1](debrief, debrief.teams[picker.value], picker));
  }

  picker.onchange = oneScale.onchange = ({ target }) => {
    go(current);
    target.focus();
  };
  document.onkeydown = (event) => {
    if (!STEPS[event.key] || event.altKey || byId("next").open || event.target.matches("select, .scroll")) return;
    event.preventDefault();
    go(current + STEPS[event.key]);
    tabs[current].focus();
  };
  const inRounds = debrief.rounds.length > 1;
  say("title", `${debrief.title}: ${inRounds ? `round ${debrief.round}` : "the debrief"}`);
  show("round", inRounds && debrief.rounds.map((title, at) => new Option(`Round ${at + 1}: ${title}`, at + 1, false, at + 1 === debrief.round)));
  fill(byId("tabs"), tabs);
  byId("notice").hidden = true;
  byId("controls").hidden = false;
  go(0);

  const file = (kind) => fetchFile(roomPath(`/debrief.${kind}?round=${debrief.round}`), token);
  for (const button of document.querySelectorAll("[data-kind]")) onDownload(button, () => file(button.dataset.kind));
  // Fitting a rule to every player takes far longer than all the rest, and is the last part.
  trying(async () => {
    const { players, glossary } = JSON.parse(await (await file("json"))[1].text());
    Object.assign(debrief, { players, glossary });
    if (current === parts.length - 1) go(current);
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
  const choice = await ask(byId("next"));
  if (!choice) return;
  const chosen = remedies.filter((remedy) => remedy.id === choice || (remedy.last && byId("keep").checked));
  await request("POST", roomPath("/rounds"), { token, body: { remedies: chosen.map((remedy) => remedy.id) } });
  location.assign(byId("back").href);
}

byId("back").href = `/${page}/${code}`;
byId("another").hidden = page !== "board";
byId("another").onclick = () => trying(chooseRemedy);
byId("round").onchange = ({ target }) => location.assign(`?round=${target.value}`);
plotly().catch(() => {}); // Fetched while the server works. A chart says so if that fails.
try {
  const overview = roomPath(asked.has("round") ? `/overview?round=${Number(asked.get("round"))}` : "/overview");
  const debrief = await (await request("GET", overview, { token, patience: 120_000 })).json();
  present(debrief, page === "play" && (await get(roomPath("/seat"), token)).team);
  // A player who is reading is fetched back for the next round.
  const onView = (view) => view.state !== "ended" && location.replace(byId("back").href);
  if (page === "play") follow(roomPath("/seat/events"), token, { onView, onGone() {} });
} catch (error) {
  show("notice", [el("h2", "No debrief here"), el("p", error.message), el("a.button", { href: token ? byId("back").href : "/" }, "Go back")]);
}
