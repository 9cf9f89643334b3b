// What is new in a later round, in the same words on the board and on every phone.

import { el, listed } from "./page.js";

export function briefing({ round, remedies, withdrawn }) {
  const gone = withdrawn.length > 0 && `Withdrawn since the last round: ${listed(withdrawn.map(({ title }) => title.toLowerCase()))}.`;
  const again = gone ? { title: "The first game again" } : { title: "The same game again", about: "Nothing has changed but you." };
  const told = (remedies.length ? remedies : [again]).flatMap(({ title, about }, at) => [el("h2", at ? title : `Round ${round}: ${title}`), about && el("p", about)]);
  return [...told, gone && el("p", gone)];
}
