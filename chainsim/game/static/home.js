// The front page: joining a class, playing alone, and going back to a game.

import { forgetting } from "./access.js";
import { welcomeBack } from "./joining.js";
import { attempts, enter, get, places, request, roomCode } from "./link.js";
import { byId, el, fill, onSubmit, say, show, when } from "./page.js";

const invited = roomCode().toUpperCase();
byId("code").value = invited;
if (invited) byId("name").focus();

function showPlaces() {
  const held = places().filter((place) => !invited || (place.code === invited && place.page !== "play"));
  const listed = held.filter((place, at) => at < 4 || place.page !== "play" || place.homework);
  byId("remembered").hidden = !listed.length;
  fill(byId("places"), [...listed.filter((place) => !place.missing), ...listed.filter((place) => place.missing)].map(wayBack));
}

function wayBack(place) {
  const onclick = (event) => {
    event.preventDefault();
    enter(place);
  };
  const link = el("a", { href: `/${place.page}/${place.code}`, onclick }, place.label, el("span.quiet", place.missing ? "not found last time" : `${place.code} →`));
  const forget = { "aria-label": `Forget ${place.code} in this browser`, onclick: async () => (await forgetting(place)) && showPlaces() };
  return el("li", link, el("button.quiet.small", forget, "Forget"));
}

onSubmit(byId("solo"), "solo-error", async () => {
  const [preset, role] = [byId("preset").value, byId("role").value];
  const game = `${preset} ${role}`;
  const seat = await request("POST", "/api/solo", { body: { preset, role, attempt: attempts.of(game) }, repeatable: true });
  enter({ ...(await seat.json()), page: "play", solo: true, label: `Your own game, as the ${role}` });
  attempts.drop(game);
});

async function showInvitation() {
  const homework = await get(`/api/join/${invited}`).catch(() => null);
  if (homework) {
    say("join-title", homework.title);
    const open = `Homework, open until ${when(homework.closes)}. You play once, against bots, and can stop and come back. Give your name as your instructor knows it.`;
    show("homework", homework.closed ? `This homework closed on ${when(homework.closes)}.` : open);
    for (const card of document.querySelectorAll("#solo, #solo + .card")) card.hidden = true;
    byId("join").classList.add("wide");
  }
  await welcomeBack(invited);
}

function showAll() {
  showPlaces();
  if (invited) showInvitation();
}

showAll();
addEventListener("pageshow", ({ persisted }) => persisted && showAll()); // Back shows the page as it was left.
const presets = await get("/api/presets").catch(() => null);
if (presets) fill(byId("preset"), presets.map(({ id, title }) => el("option", { value: id }, title)));
