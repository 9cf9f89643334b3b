// The page on which a case runs. Its address is that of the sliders, and holds all its state.

import { byId, el, fill, say, trying } from "./page.js";
import { get } from "./requests.js";
import { watch } from "./watch-player.js";

let [player, latest] = [null, null];

function about({ changes, unstable }, runs) {
  const words = changes || (runs.some((run) => run.changes) && "Unchanged");
  return [unstable && "Unstable", words].filter(Boolean).join(": ");
}

async function open() {
  const request = (latest = get(`api/watch${location.search}`).then((runs) => ({ runs }), (error) => ({ error })));
  const query = new URLSearchParams(location.search);
  const named = (settings) => settings.get("scenario") ?? byId("scenario").options[0]?.value;
  byId("scenario").value = named(query);
  byId("beside").value = query.has("pin") ? named(new URLSearchParams(query.get("pin"))) : "";
  byId("sliders").search = location.search;
  const lessons = document.querySelectorAll(".lesson");
  for (const lesson of lessons) lesson.hidden = true;
  player?.remove();
  say("error", "");
  fill(byId("player"), el("p.quiet", "Running the chain…"));

  const { runs, error } = await request;
  if (request !== latest) return;
  fill(byId("player"));
  if (error) throw error;
  const pair = runs.some((run) => run.changes) ? "" : [byId("scenario").value, byId("beside").value].sort().join(" ");
  for (const lesson of lessons) lesson.hidden = lesson.dataset.pair !== pair;
  say("error", runs.findLast((run) => run.unstable)?.unstable ?? "");
  player = watch(byId("player"), runs.map((run) => ({ ...run, about: about(run, runs) })), { keys: document });
}

function go(query) {
  history.pushState(null, "", `?${query}`);
  trying(open);
}

byId("scenario").onchange = ({ target }) => go(new URLSearchParams({ scenario: target.value }));
byId("beside").onchange = ({ target }) => {
  const query = new URLSearchParams(location.search);
  if (target.value) query.set("pin", new URLSearchParams({ scenario: target.value }));
  else query.delete("pin");
  go(query);
};
window.onpopstate = () => trying(open);

trying(async () => {
  const { scenarios } = await get("api/about");
  const options = (before) => scenarios.map((name) => el("option", { value: name }, before + name));
  fill(byId("scenario"), options(""));
  fill(byId("beside"), el("option", { value: "" }, "alone"), options("beside "));
  await open();
});
