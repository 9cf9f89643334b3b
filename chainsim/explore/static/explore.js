// The page of sliders. Its whole state is an address, and the moves that the server has yet to
// fold into it. Any route takes both, so a link is right even before a reply has come.

import { showOutcome } from "./outcome.js";
import { byId, el, fill, listed, say } from "./page.js";
import { get } from "./requests.js";
import { sliders } from "./sliders.js";

const LONGEST_DESCRIPTION = 200;
const LONGEST_NAME = 24; // That the closed list of stages is sure to show whole.
const about = await get("api/about");
const panel = sliders(move, () => {
  remember();
  showLinks();
});
let query, moves, view, pinned, busy;
let sent = 0; // How many of the moves are on their way.
let visit = 0; // Counts the changes of `query`, to know a reply that is for an earlier one.

function address(later = []) {
  const all = [...moves, ...later];
  return new URLSearchParams([...query, ...(all.length ? [["moves", new URLSearchParams(all)]] : [])]);
}

/** Write the address: as a step that Back undoes, or over the last. A drag waits until it ends. */
function remember(isStep = false) {
  try {
    if (isStep || !panel.isDragging()) history[isStep ? "pushState" : "replaceState"](null, "", `?${address()}`);
  } catch (error) {
    // Browsers allow only so many a second, and the next one makes up for it.
    if (error.name !== "SecurityError") throw error;
  }
}

function move(path, text, continues) {
  if (continues && moves.length > sent && moves.at(-1)[0] === path) moves.pop();
  moves.push([path, text]);
  if (!continues) remember(true);
  refresh();
}

function open(search, isStep) {
  query = new URLSearchParams(search);
  moves = [...new URLSearchParams(query.get("moves") ?? "")];
  query.delete("moves");
  if (!query.has("scenario")) query.set("scenario", about.scenarios[0]);
  visit += 1;
  sent = 0;
  panel.abandon();
  remember(isStep);
  byId("scenario").value = query.get("scenario");
  // Until the reply comes, the controls would change another stage than the lists name.
  byId("stage").disabled = query.get("scenario") !== view?.scenario;
  byId("controls").disabled = byId("stage").disabled || query.get("stage") !== view.stage;
  refresh();
}

function openWith(key, value, isStep) {
  panel.enter();
  const next = address();
  if (value == null) next.delete(key);
  else next.set(key, value);
  open(next, isStep);
}

/** Ask for one case at a time; the moves made meanwhile go together in the next request. */
async function refresh() {
  showLinks(true);
  if (busy) return;
  busy = true;
  byId("results").setAttribute("aria-busy", true);
  let asked;
  do {
    asked = visit;
    sent = moves.length;
    await update(asked);
  } while (asked !== visit || moves.length > sent);
  sent = 0;
  busy = false;
  remember();
  showLinks();
  byId("results").setAttribute("aria-busy", false);
}

async function update(asked) {
  let reply, pin, failure;
  try {
    reply = await get(`api/case?${address()}`);
    pin = asked === visit && query.has("pin") ? await pinnedCase(reply) : null;
  } catch (error) {
    failure = error;
  }
  if (asked !== visit) return;
  if (failure) return fail(failure);
  [moves, sent] = [moves.slice(sent), 0];
  [view, pinned] = [reply, pin?.outcome ? pin : null];
  const kept = pinned ? [["pin", new URLSearchParams([["scenario", pinned.scenario], ...pinned.settings])]] : [];
  query = new URLSearchParams([["scenario", view.scenario], ["stage", view.stage], ...kept, ...view.settings]);
  if (!moves.length) showControls();
  say("error", view.problem ?? (pin?.problem ? `That case cannot be pinned: ${pin.problem}` : view.outcome.unstable));
  showStale(!view.outcome);
  await redraw();
}

async function pinnedCase({ scenario, stage }) {
  const asked = new URLSearchParams(query.get("pin"));
  if (asked.get("scenario") === scenario) asked.set("stage", stage);
  if (pinned?.asked === `${asked}`) return pinned;
  const reply = await get(`api/case?${asked}`).catch((error) => (error.cause ? Promise.reject(error) : { problem: error.message }));
  if (!reply.outcome) return reply;
  const settled = new URLSearchParams([["scenario", reply.scenario], ...reply.settings]);
  if (asked.has("stage")) settled.set("stage", stage);
  return { ...reply, asked: `${settled}` };
}

/** Moves wait for a server that has stopped. Any other failure takes them back. */
function fail(error) {
  say("error", error.message);
  showStale(true);
  if (error.cause !== "offline") {
    if (!sent) view = null; // The fault is in the address, which no control can mend.
    [moves, sent] = [moves.slice(sent), 0];
  }
  const isShown = view?.scenario === query.get("scenario");
  byId("stage").disabled = byId("controls").disabled = !isShown;
  if (!isShown) return;
  query.set("stage", (byId("stage").value = view.stage));
  if (!moves.length) showControls();
}

function showStale(isStale) {
  byId("results").classList.toggle("stale", isStale);
  if (isStale && byId("measures").firstChild) say("method", "These results are those of the last case that could be run.");
}

async function redraw() {
  if (view?.outcome) await showOutcome(view, pinned, about.measures).catch((error) => say("error", error.message));
}

function showControls() {
  say("title", view.name || view.scenario);
  const isLong = view.description.length > LONGEST_DESCRIPTION;
  say("description", isLong ? "" : view.description);
  say("log", isLong ? view.description : "");
  byId("log").parentNode.hidden = !isLong;
  const names = view.stages.length > 1 || view.stage === "*" ? ["*", ...view.stages] : view.stages;
  if (byId("stage").dataset.names !== `${names}`) {
    fill(byId("stage"), names.map((name) => el("option", { value: name }, name === "*" ? "Every stage" : name))).dataset.names = names;
  }
  byId("stage").value = view.stage;
  say("stage-name", view.stage.length > LONGEST_NAME ? view.stage : "");
  const random = view.random_lead_times;
  say("random", random.length ? `Lead time has no slider here, as it is random at ${listed(random)}. Set that in the scenario's file.` : "");
  byId("stage").disabled = byId("controls").disabled = false;
  byId("shared-title").hidden = !view.controls.shared.length;
  for (const [group, specs] of Object.entries(view.controls)) panel.show(byId(`${group}-controls`), specs, view.scenario);
}

/** What cannot be run cannot be pinned, watched or saved; a move on its way may mend it. */
function showLinks(isPending = busy) {
  const typed = panel.typed();
  const canRun = isPending || typed.length > 0 || Boolean(view?.outcome);
  for (const [id, route] of [["download", "api/scenario.toml"], ["watch", "watch"]]) {
    if (canRun) byId(id).href = `${route}?${address(typed)}`;
    else byId(id).removeAttribute("href");
    byId(id).ariaDisabled = !canRun;
  }
  byId("pin").disabled = !canRun;
  byId("unpin").hidden = !query.has("pin");
}

function startAgain() {
  const scenario = byId("scenario").value || about.scenarios[0];
  open([["scenario", scenario], ...[...query].filter(([key]) => key === "pin")], true);
}

fill(byId("scenario"), about.scenarios.map((name) => el("option", { value: name }, name))).onchange = startAgain;
fill(byId("meanings"), about.measures.map(({ label, meaning }) => el("li", `${label}: ${meaning}.`)));
if (about.home) Object.assign(byId("home"), { href: about.home, hidden: false });
byId("reset").onclick = startAgain;
byId("stage").onchange = (event) => openWith("stage", event.target.value);
byId("download").onclick = byId("watch").onclick = panel.enter;
byId("pin").onclick = () => {
  panel.enter();
  openWith("pin", new URLSearchParams([...address()].filter(([key]) => key !== "pin" && key !== "stage")), true);
};
byId("unpin").onclick = () => {
  openWith("pin", null, true);
  byId("pin").focus();
};
addEventListener("popstate", () => open(location.search));
addEventListener("resize", redraw);
open(location.search);
