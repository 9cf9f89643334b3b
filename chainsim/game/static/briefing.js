// What is new in a later round, in the same words on the board and on every phone.

import { el } from "./page.js";

const AGAIN = { title: "The same game again", about: "Nothing has changed but you." };

export const briefing = ({ round, remedies }) =>
  (remedies.length ? remedies : [AGAIN]).flatMap(({ title, about }, at) => [el("h2", at ? title : `Round ${round}: ${title}`), el("p", about)]);
