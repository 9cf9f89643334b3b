// The page on which a case runs. Its address is that of the sliders, and holds all its state.

import { byId, capital, el, fill, trying } from "./page.js";
import { watch } from "./watch-player.js";

const query = new URLSearchParams(location.search);
const pinned = query.has("pin") && new URLSearchParams(query.get("pin"));

async function get(path) {
  const reply = await fetch(path).catch(() => {
    throw new Error("chainsim does not answer. Start it again, and reload.");
  });
  const body = await reply.json();
  if (!reply.ok) throw new Error(capital(body.error));
  return body;
}

function offer(scenarios) {
  const options = (before) => scenarios.map((name) => el("option", { value: name }, before + name));
  fill(byId("scenario"), options("")).value = query.get("scenario") ?? scenarios[0];
  fill(byId("beside"), el("option", { value: "" }, "alone"), options("beside "));
  if (pinned) byId("beside").value = pinned.get("scenario") ?? scenarios[0];
  byId("scenario").onchange = ({ target }) => (location.search = new URLSearchParams({ scenario: target.value }));
  byId("beside").onchange = ({ target }) => {
    if (target.value) query.set("pin", new URLSearchParams({ scenario: target.value }));
    else query.delete("pin");
    location.search = query;
  };
}

byId("sliders").search = location.search;
byId("lesson").hidden = byId("pair").search !== location.search;
trying(async () => {
  try {
    offer((await get("api/about")).scenarios);
    watch(byId("player"), await get(`api/watch${location.search}`), { keys: document });
  } catch (error) {
    fill(byId("player"));
    throw error;
  }
});
