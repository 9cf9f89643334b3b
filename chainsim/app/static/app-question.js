// The questions, the chosen one's form, and its job.

import { button, fold, select, slidersLinks } from "./app-controls.js";
import { fetched, inTurn, post, redraw, session } from "./app-session.js";
import { inPageWords } from "./app-words.js";
import { byId, capital, el, fill, listed, say, show } from "./page.js";

const POLL_MS = 400;
const chosen = () => session.state.studies.find((study) => study.name === session.state.chosen);

/** What is being typed, by study. It is ahead of the server, so no reply overwrites it. */
const forms = new Map();
let typing;
let isFollowing = false;

function formOf(study) {
  if (!forms.has(study.name)) forms.set(study.name, { typed: { ...study.typed }, left_out: [...study.left_out] });
  return forms.get(study.name);
}

function send(study) {
  clearTimeout(typing);
  return inTurn(() => post(`/api/studies/${study.name}`, formOf(study)));
}

export function drawQuestion(showInput, onJobEnd) {
  const { studies, inputs, job } = session.state;
  if (job?.status === "running" && !isFollowing) follow(onJobEnd);
  const study = chosen();
  redraw(byId("studies"), [studies.map((each) => each.slots), study?.name], () => fill(byId("studies"), studies.map(card)));
  byId("form").hidden = !study;
  if (!study) return;
  redraw(byId("uses"), [study.name, study.offered, inputs.map(({ title, kind }) => [title, kind])], () => uses(study, inputs));
  redraw(byId("fields"), [study.name, study.fields], () => fields(study));
  for (const { name } of study.fields) {
    const fault = study.faults[name] ?? failureOf(study, name);
    say(`fault-${name}`, fault);
    byId(`field-${name}`).ariaInvalid = Boolean(fault);
    if (fault) byId(`field-${name}`).closest("details")?.setAttribute("open", "");
  }
  redraw(byId("obstacles"), study.obstacles, () =>
    fill(byId("obstacles"), study.obstacles.map(({ text, input }) => el("li.asking", text, input && button(".plain", `show-${input}`, () => showInput(input), "Show it")))));
  drawJob();
}

/** A command may refuse an option only once it has seen the files. */
function failureOf(study, name) {
  const { job } = session.state;
  return job?.status === "failed" && job.study === study.name && job.is_current && job.options.includes(name) ? inPageWords(job.error, study) : "";
}

function card(study) {
  const radio = el("input", { type: "radio", name: "study", "data-key": study.name, "aria-labelledby": `asks-${study.name}`, "aria-describedby": `needs-${study.name}`, onchange: () => send(study) });
  radio.checked = study.name === session.state.chosen;
  const slots = study.slots.map(({ kind, is_needed, has }) => {
    const name = session.about.kind_names[kind];
    return el(has ? "span.has" : is_needed ? "span.needs" : "span.may", `${has ? "Has" : is_needed ? "Needs" : "Can use"} ${name} `);
  });
  return el("label.study", radio, el("strong", { id: `asks-${study.name}` }, study.question), el("span.quiet", study.gives), el("span.slots", { id: `needs-${study.name}` }, slots));
}

function uses(study, inputs) {
  const offered = inputs.filter((input) => study.offered.includes(input.id));
  const others = inputs.filter((input) => !offered.includes(input) && input.kind !== "reading").map((input) => input.title);
  const unused = others.length > 0 && el("p.quiet.small", `This question does not take ${listed(others)}.`);
  const form = formOf(study);
  show("uses", offered.length > 0 && [el("legend", "From these files"), offered.map((input) => {
    const box = el("input", { type: "checkbox", "data-key": input.id });
    box.checked = !form.left_out.includes(input.id);
    box.onchange = () => {
      form.left_out = [...form.left_out.filter((id) => id !== input.id), ...(box.checked ? [] : [input.id])];
      send(study);
    };
    return el("label.check", box, input.title, el("span.quiet.small", session.about.kind_names[input.kind]));
  }), unused]);
}

function fields(study) {
  const { typed } = formOf(study);
  const field = ({ name, label, hint, choices, default: usual }) => {
    const attributes = { id: `field-${name}`, "data-key": name, "aria-describedby": `fault-${name} hint-${name}` };
    const control = choices.length
      ? select(attributes, [["", usual ? `${usual} (default)` : "automatic"], ...choices.map((each) => [each, each])], typed[name] ?? "")
      : el("input", { ...attributes, value: typed[name] ?? "", placeholder: usual, autocomplete: "off" });
    control.oninput = () => {
      typed[name] = control.value;
      clearTimeout(typing);
      typing = setTimeout(() => send(study), 600);
    };
    control.onchange = () => {
      typed[name] = control.value;
      send(study);
    };
    return el("div", el("label", { for: attributes.id }, label), control, el("p.error.small", { id: `fault-${name}`, "aria-live": "polite" }), el("p.quiet.small", { id: `hint-${name}` }, capital(hint)));
  };
  const [first, rest] = [true, false].map((wanted) => study.fields.filter((each) => each.is_first === wanted));
  const more = fold(`more-${study.name}`, "More options", el("div.fields", rest.map(field)));
  more.open = rest.some(({ name }) => typed[name]);
  fill(byId("fields"), el("div.fields", first.map(field)), more);
}

function drawJob() {
  const { job, chosen: name, studies } = session.state;
  const isRunning = job?.status === "running";
  const own = job?.study === name ? job : {};
  const hadFocus = [byId("run"), byId("cancel")].includes(document.activeElement);
  byId("run").hidden = isRunning;
  byId("running").hidden = !isRunning;
  if (hadFocus) byId(isRunning ? "cancel" : "run").focus({ preventScroll: true });
  const hasFailed = own.status === "failed" && !own.is_asking;
  const outdated = hasFailed && !own.is_current ? "The last run failed. The files or the form have changed since." : "";
  say("stopped", own.status === "cancelled" ? "Cancelled. Your files are as they were." : outdated);
  say("failure", hasFailed && own.is_current ? inPageWords(own.error, chosen()) : "");
  const plant = own.status !== "done" && own.scenario;
  redraw(byId("plant"), plant ?? null, () => show("plant", plant && el("span.links", slidersLinks(plant))));
  if (!isRunning) return;
  const other = job.study === name ? "" : `${studies.find((study) => study.name === job.study).question} `;
  say("doing", `${other}${job.doing}…`);
  say("left", job.left);
  if (job.share == null) byId("progress").removeAttribute("value");
  else byId("progress").value = job.share;
}

export function runJobs(showInput) {
  byId("form").onsubmit = async (event) => {
    event.preventDefault();
    if (session.state.job?.status === "running" || !(await send(chosen()))) return;
    const study = chosen();
    const [faulty] = Object.keys(study.faults);
    if (faulty) return byId(`field-${faulty}`).focus();
    if (study.obstacles.length) return (byId("obstacles").querySelector("button") ?? byId("obstacles")).focus();
    const [before, now] = [session.seen, session.state.inputs].map((inputs) => inputs.map((input) => JSON.stringify(input)));
    session.seen = session.state.inputs;
    if (before.join() !== now.join()) {
      say("error", "The files, or how they are read, were changed in another tab. Check them, and ask again.");
      return showInput((session.seen.find((_, at) => !before.includes(now[at])) ?? session.seen[0]).id);
    }
    say("error", "");
    byId("run").scrollIntoView({ block: "nearest" });
    inTurn(() => post(`/api/studies/${study.name}/run`));
  };
  // It does not wait its turn behind a file that is being read.
  byId("cancel").onclick = () => post("/api/job/cancel").catch((error) => say("error", error.message));
}

/** Whichever tab started the job. After a lost reply, the next drawing takes it up again. */
async function follow(onEnd) {
  isFollowing = true;
  for (let job; (job = await fetched("/api/job").catch(() => null))?.status === "running"; ) {
    session.state.job = job;
    drawJob();
    await new Promise((resume) => setTimeout(resume, POLL_MS));
  }
  const isKnown = await inTurn(() => fetched("/api/state"));
  isFollowing = false;
  if (isKnown) (session.state.job?.status === "running" ? follow(onEnd) : onEnd(session.state.job));
}
