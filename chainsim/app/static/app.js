// Files in, answer out: the three steps, drawn from the session.

import { drawAnswer } from "./app-answer.js";
import { button } from "./app-controls.js";
import { takeFiles } from "./app-drop.js";
import { preview } from "./app-preview.js";
import { drawQuestion, runJobs } from "./app-question.js";
import { fetched, inTurn, post, redraw, session } from "./app-session.js";
import { byId, confirmed, counted, el, fill, number, say, show } from "./page.js";

let shownId = Number(sessionStorage.getItem("shown"));
let known = new Set();
const needsCare = (input) => Boolean(input.error || input.questions.length);

function draw() {
  const { inputs, studies } = session.state;
  const fresh = known.size ? inputs.filter((input) => !known.has(input.id)) : [];
  const kept = inputs.find((input) => input.id === shownId);
  const shown = fresh.find(needsCare) ?? fresh.find((input) => input.kind !== "reading") ?? kept ?? inputs.find(needsCare) ?? inputs[0];
  known = new Set(inputs.map((input) => input.id));
  sessionStorage.setItem("shown", (shownId = shown?.id));

  byId("files").classList.toggle("filled", inputs.length > 0);
  byId("clear").hidden = !inputs.length && !studies.some((study) => study.answer);
  const offersSamples = inputs.every((input) => input.is_sample);
  redraw(byId("samples"), offersSamples, () => show("samples", offersSamples && [el("span.quiet", "Or try a sample:"), studies.map(sample)]));
  const tabs = inputs.map((input) => [input.id, input.title, ...condition(input)]);
  redraw(byId("tabs"), [tabs, shownId], () => fill(byId("tabs"), tabs.map(tab)));
  const hadFocus = byId("preview").contains(document.activeElement);
  redraw(byId("preview"), shown ?? null, () => show("preview", shown && preview(shown)));
  if (hadFocus && !shown) byId("choose").focus();
  drawQuestion(showInput, onJobEnd);
  drawAnswer();
}

const sample = (study) => button(".plain", study.name, () => inTurn(() => post(`/api/studies/${study.name}/samples`), "Reading…"), study.sample);

function condition(input) {
  const kind = session.about.kind_names[input.kind];
  if (input.questions.length) return ["asks", counted(input.questions.length, "question")];
  if (input.error) return ["refused", "cannot be read"];
  if (input.kind === "reading" && !input.used_for.length) return ["asks", `${kind}, unused`];
  const doubts = input.notes?.filter((note) => note.is_doubt).length;
  if (doubts) return ["doubtful", `${kind}, ${doubts} to check`];
  return input.is_read ? ["fine", kind] : ["asks", "being read"];
}

function tab([id, title, look, text]) {
  const node = button(`.tab.${look}`, id, () => ((shownId = id), draw()), el("span", el("strong", title), " ", el("span.small", text)));
  node.ariaPressed = id === shownId;
  return node;
}

function showInput(id) {
  shownId = id;
  draw();
  byId("tabs").scrollIntoView();
  (document.querySelector(".rivals button") ?? byId("preview").querySelector("h3")).focus({ preventScroll: true });
}

function onJobEnd(job) {
  if (job?.is_asking) session.seen = session.state.inputs;
  if (job?.study !== session.state.chosen) return;
  const asking = job.is_asking && session.state.inputs.find(needsCare);
  if (asking) return showInput(asking.id);
  if (job.status !== "done" || document.activeElement.matches("input, select")) return;
  byId("answer").scrollIntoView();
  byId("answer-heading").focus({ preventScroll: true });
}

byId("clear").onclick = async () => {
  if (!(await confirmed("Start again?", "The files and the answers leave this page. Your own copies stay as they are.", "Remove everything", "Keep them"))) return;
  if (await inTurn(() => post("/api/clear"), "Removing…")) location.reload();
};

session.onChange = draw;
const started = inTurn(async () => {
  session.about = await fetched("/api/about");
  const { file_bytes, total_bytes, files } = session.about.limits;
  say("limits", `Your files stay on this computer, and are removed from the app when it stops. It takes ${file_bytes / 1e6} MB a file, ` +
    `${number(total_bytes / 1e6)} MB and ${number(files)} files in all, and runs one job at a time, with no limit on its memory. A file with the name of an earlier one replaces it.`);
  return fetched("/api/state");
});
takeFiles((names, { inputs }) => {
  const arrived = inputs.filter((input) => input.kind !== "reading" && input.names.some((name) => names.includes(name)));
  shownId = (arrived.find(needsCare) ?? arrived[0])?.id ?? shownId;
});
if (await started) {
  runJobs(showInput);
  if (!session.state.inputs.every((input) => input.is_read)) inTurn(() => post("/api/read"), "Reading…");
}
