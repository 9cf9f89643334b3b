// The slide that plays a team's game as a moving picture, beside another team's or the bots'.

import { el, fill } from "./page.js";
import { heading, lead } from "./parts.js";
import { watch } from "./watch-player.js";

const [BOTS, ALONE] = ["bots", "alone"];
let [beside, player, latest] = [BOTS];

export function stopReplay() {
  player?.remove();
  player = latest = null;
}

export function replay(debrief, team, picker) {
  const others = debrief.teams.filter((each) => each !== team);
  const stage = el("div.replay");
  const choice = el(
    "select",
    { "aria-label": "Beside", onchange: start },
    new Option("Beside the bots", BOTS),
    others.map((each) => new Option(`Beside ${each.name}${each.treatment ? ` (${each.treatment})` : ""}`, each.name)),
    new Option("Alone", ALONE),
  );
  choice.value = beside === team.name ? BOTS : beside;

  async function start() {
    stopReplay();
    beside = choice.value;
    fill(stage, lead("Fetching the game…"));
    const other = others.find((each) => each.name === choice.value);
    const wanted = [debrief.playback(team, false), choice.value !== ALONE && debrief.playback(other ?? team, !other)];
    const own = (latest = Promise.all(wanted.filter(Boolean)));
    try {
      const runs = await own;
      if (latest === own) player = watch(fill(stage), runs, { callOff: "order" });
    } catch (error) {
      if (latest === own) fill(stage, el("p.error", { role: "alert" }, error.message));
    }
  }

  start();
  return [heading("Watch it run", el("div.heading", picker, choice)), stage];
}
