// The front page: joining a class, playing alone, and going back to a game.

import { enter, get, places, post, roomCode } from "./link.js";
import { byId, el, fill, onSubmit, say, show, when } from "./page.js";

const invited = roomCode().toUpperCase();
byId("code").value = invited;
if (invited) byId("name").focus();

const held = places().filter((place) => !invited || [place.code, place.homework].includes(invited));
byId("remembered").hidden = !held.length;
fill(byId("places"), held.filter((place, at) => at < 4 || place.page !== "play" || place.homework).map(wayBack));

function wayBack(place) {
  const onclick = (event) => {
    event.preventDefault();
    enter(place);
  };
  const link = { href: `/${place.page}/${place.code}`, onclick };
  return el("li", el("a", link, place.label, el("span.quiet", `${place.code} →`)));
}

onSubmit(byId("join"), "join-error", async () => {
  const [code, name] = [byId("code").value.trim(), byId("name").value.trim()];
  if (!code) throw new Error("Enter the code that your instructor shows.");
  const seat = await post("/api/join", { code, name });
  const typed = code.toUpperCase().replace(/[^A-Z0-9]/g, "");
  const homework = seat.code === typed ? undefined : typed; // Each student has a room of their own.
  enter({ ...seat, page: "play", homework, label: `Your ${homework ? "homework" : "seat"} as ${name}` });
});

onSubmit(byId("solo"), "solo-error", async () => {
  const [preset, role] = [byId("preset").value, byId("role").value];
  const seat = await post("/api/solo", { preset, role });
  enter({ ...seat, page: "play", label: `Your own game, as the ${role}` });
});

const homework = invited && (await get(`/api/join/${invited}`));
if (homework) {
  say("join-title", homework.title);
  const open = `Homework, open until ${when(homework.closes)}. You play once, against bots, and can stop and come back. Give your name as your instructor knows it.`;
  show("homework", homework.closed ? `This homework closed on ${when(homework.closes)}.` : open);
  for (const card of document.querySelectorAll("#solo, #solo + .card")) card.hidden = true;
  byId("join").classList.add("wide");
}

const presets = await get("/api/presets");
fill(byId("preset"), presets.map(({ id, title }) => el("option", { value: id }, title)));
