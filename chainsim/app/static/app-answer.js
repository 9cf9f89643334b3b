// A study's report, its downloads and the command that repeats it.

import { button, fold, select, slidersLinks } from "./app-controls.js";
import { redraw, session } from "./app-session.js";
import { inPageWords } from "./app-words.js";
import { byId, copy, el, fill, show } from "./page.js";

export function drawAnswer() {
  const study = session.state.studies.find((each) => each.name === session.state.chosen);
  const answer = study?.answer;
  byId("answer").hidden = !answer;
  if (!answer) return redraw(byId("result"), null, () => fill(byId("result")));
  byId("answer").classList.toggle("stale", !answer.is_current);
  const again = button(".plain", "again", () => byId("form").requestSubmit(), "Run again");
  redraw(byId("stale"), answer.is_current, () =>
    show("stale", !answer.is_current && ["This answer is out of date: the files or the form have changed since.", again]));
  redraw(byId("result"), [answer.address, answer.scenario], () => fill(byId("result"), parts(answer, study)));
}

function parts(answer, study) {
  const address = (name) => `${answer.address}/${name.split("/").map(encodeURIComponent).join("/")}`;
  const link = (selector, name, text = name) => el(selector, { href: address(name), download: name.split("/").at(-1) }, text);
  const notes = Object.entries(answer.notes).map(([heading, own]) => {
    const list = el("ul.notes", { tabindex: 0 }, own.map(({ text }) => el("li", inPageWords(text, study))));
    const details = fold(heading, `${heading.replace(/:$/, "")} (${own.length})`, list);
    details.open = details.classList.toggle("doubt", own.every((note) => note.is_doubt));
    return details;
  });
  return [
    el("div.links", [
      Object.entries(answer.first_files).map(([name, label], at) => link(at ? "a.button" : "a.button.primary", name, label)),
      link("a.button", answer.report, "Save the report"),
      el("a.button", { href: `${answer.address}.zip`, download: `${session.state.chosen}.zip` }, "Everything (zip)"),
      answer.scenario && slidersLinks(answer.scenario),
    ]),
    notes.length > 0 && el("div.folds.remarks", notes),
    el("iframe", { title: "The report", sandbox: "allow-scripts", src: address(answer.report) }),
    el("div.card", [
      el("h3", "Do it again next month"),
      answer.readings.length > 0 && [
        el("p", "Drop these saved readings with the new files, and they are read in the same way."),
        el("div.links", answer.readings.map((name) => link("a.button", name))),
      ],
      command(answer),
      fold("files", "Each table and figure", el("ul.downloads", answer.files.map((name) => el("li", link("a", name))))),
    ]),
  ];
}

function command({ commands, readings }) {
  const shells = Object.keys(commands);
  const usual = shells[navigator.userAgent.includes("Windows") ? 1 : 0];
  const text = el("pre", { id: "command" }, commands[usual]);
  const shell = select({ "aria-label": "Shell" }, shells.map((each) => [each, each]), usual, (chosen) => fill(text, commands[chosen]));
  const copying = button("", "copy", () => copy(text.textContent, copying), "Copy");
  const where = `Or run this in a folder with the files${readings.length ? " and the readings" : ""}:`;
  return [el("div.heading", el("p", where), el("div.inline", shell, copying)), text];
}
