// What a page does about its key: says why it opens nothing, and has the instructor keep a copy.

import { forget, get, placeOf, remember, roomCode } from "./link.js";
import { byId, confirmed, copy, el, saveFile, say, show } from "./page.js";

/**
 * Replace the page with why the server turns it away, until `letIn`.
 *
 * The key stays: the server cannot tell a deleted room from one that is in another database.
 */
export function turnAway(token, heading, reason, remedy = null) {
  for (const dialog of document.querySelectorAll("dialog[open]")) dialog.close();
  const held = placeOf(token);
  if (held) remember({ ...held, missing: true });
  const onclick = async () => (await forgetting(held)) && location.replace("/");
  document.body.classList.add("turned-away");
  show("turned-away", [
    el("h2", heading),
    el("p", reason),
    token && !remedy ? el("p.quiet", "This page keeps its key and keeps trying, so it carries on by itself if that is put right.") : null,
    el("div.actions", remedy, el("a.button", { href: "/" }, "To the front page"), held && el("button", { onclick }, "Forget it")),
  ]);
}

/** Undo `turnAway`, and remember a place whose key has worked. */
export function letIn(place) {
  document.body.classList.remove("turned-away");
  show("turned-away", null);
  say("error", "");
  try {
    remember({ ...placeOf(place.token), code: roomCode(), ...place, missing: false });
  } catch {
    // A link works without site data.
  }
}

/** Ask, and then erase a key from this browser. Return whether it was. */
export async function forgetting({ token, label }) {
  const detail = `${label}: this browser will not open it again without its link, even from a backup.`;
  const sure = await confirmed("Forget it in this browser?", detail, "Forget it", "Keep it");
  if (sure) forget(token);
  return sure;
}

/** Whether the server has a room or homework of this code (`known`), and whether it began on a `new_database`. */
export const lookUp = (code) => get(`/api/codes/${code}`).catch(() => ({}));

/** Return what to give `turnAway` after the token. `what` is "room" or "homework". */
export async function whyNotInstructor(token, what, deleted) {
  if (deleted) return [`The ${what} is deleted`, "To bring it back, start the server on a backup that holds it."];
  const { known, new_database: isNew } = await lookUp(roomCode());
  if (!token || known) {
    const reason = token ? "The instructor's link may have been cut short. Open the whole of it." : `It opens in the browser that made the ${what}, or from the instructor's link.`;
    return [`This browser does not hold that ${what}`, reason];
  }
  const cause = isNew ? "The server was started on a new, empty database." : `The server may be running on another database, or the ${what} was deleted.`;
  return [`The server does not know this ${what}`, `${cause} Check its --database and the folder that it was started in, or start it on a backup.`];
}

/** Offer the instructor's link, which is never shown, and ask for it to be kept until it has been. */
export function offerLink(token, site, title) {
  const link = `${site}${location.pathname}#${token}`;
  const text = `${title} (${roomCode()})\n\n${link}\n\nWhoever has this link is the instructor. If the server's address changes, put the new one in place of ${site}.\n`;
  const download = () => saveFile(`instructor-link-${roomCode()}.txt`, new Blob([text], { type: "text/plain" }));
  const ways = { copy: (button) => copy(link, button, download), download, dismiss: () => (byId("keep-link").hidden = true) };
  byId("keep-link").hidden = Boolean(placeOf(token)?.offered);
  for (const button of document.querySelectorAll("[data-link]")) {
    button.onclick = () => {
      ways[button.dataset.link](button);
      remember({ ...placeOf(token), offered: true });
      byId("keep-link").querySelector("[data-link=dismiss]").textContent = "Done";
    };
  }
}
