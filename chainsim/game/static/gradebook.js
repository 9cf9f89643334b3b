// The instructor's page for homework: its link, its closing time, and how everyone did.

import { invite } from "./invitation.js";
import { fetchFile, forget, get, linkedToken, remember, request, roomCode, tokenFor } from "./link.js";
import { ask, byId, compact, confirmed, copy, counted, el, fill, fromBox, number, onDownload, onSubmit, say, show, table, toBox, trying, when } from "./page.js";

const BETWEEN_LOOKS = 5000;
const path = `/api/homework/${roomCode()}`;
const token = linkedToken() || tokenFor("gradebook");
let view, invitation;

async function look() {
  try {
    invitation ??= await invite(path, token);
    const latest = await get(path, token);
    if (JSON.stringify(latest) !== JSON.stringify(view)) render(latest);
    byId("offline").hidden = true;
  } catch (error) {
    if (error.status === 401) turnAway();
    else byId("offline").hidden = false;
  }
}

async function change(method, rest, body) {
  await request(method, path + rest, { token, body });
  await look();
}

function render(latest) {
  if (!view) remember({ page: "gradebook", code: roomCode(), token, label: `The gradebook of ${latest.title}` });
  if (view?.closes !== latest.closes) byId("closes").value = toBox(latest.closes);
  view = latest;
  for (const id of ["board", "controls", "state"]) byId(id).hidden = false;
  byId("close").hidden = view.closed;
  byId("share").checked = view.debrief_shared;
  say("title", view.title);
  say("state", `${view.closed ? "Closed" : "Open until"} ${when(view.closes)}`);
  say("link", invitation.url);
  say("secrecy", `${leak() ?? "Each student has a random demand of their own, so a debrief gives nothing away."} ${view.debrief_shared ? "" : "Debriefs open when the homework closes."}`);
  const count = (status) => view.students.filter((student) => student.status === status).length;
  say("tally", `${count("finished")} finished, ${count("unfinished")} begun` + (view.roster.length ? `, ${count("not started")} not started` : ""));
  say("about", `As the ${view.role}, for ${counted(view.weeks, "week")}`);
  const focused = document.activeElement.id;
  const headings = ["Student", "Weeks", "Against bots", "Chain's cost", "With bots", "Own cost", "Bullwhip", "Last order"];
  fill(byId("students"), view.students.length ? table(headings, view.students.map(row)) : el("p.quiet", "Nobody has begun yet."));
  if (focused) byId(focused)?.focus();
}

/** What a classmate's debrief would tell those who have yet to play, if anything. */
function leak() {
  if (!view.own_demand) return "A debrief shows the demand, which is the same for everyone.";
  if (view.has_pattern) return "A debrief shows the pattern that all students' demands share.";
}

function row(student) {
  const costs = ["chain_cost", "bots_cost", "own_cost"].map((key) => compact(student[key], 1e7, 0));
  return [
    student.room ? el("button.student", { id: `student-${student.room}`, onclick: () => manage(student) }, student.name) : student.name,
    student.status === "finished" ? el("span.done", `${student.weeks} ✓`) : student.room ? student.weeks : "not started",
    el("strong", number(student.cost_ratio, 2, 2)),
    ...costs,
    number(student.bullwhip, 1, 1),
    student.last_order ? when(student.last_order) : "–",
  ];
}

async function manage(student) {
  const own = `/students/${student.room}`;
  say("student-name", student.name);
  byId("debrief").href = `/debrief/${student.room}?homework=${roomCode()}`;
  byId("debrief").hidden = student.status !== "finished" && !(view.closed && student.weeks);
  byId("relinked").hidden = true;
  byId("relink").onclick = () => trying(async () => {
    const seat = await (await request("POST", `${path}${own}/link`, { token })).json();
    byId("relinked").hidden = false;
    byId("new-link").value = `${invitation.site}/play/${seat.code}#${seat.token}`;
    byId("new-link").focus();
    byId("new-link").select();
  });
  if ((await ask(byId("student"))) !== "delete") return;
  if (await confirmed(`Delete the game of ${student.name}?`, "Their orders and their result go for good.", "Delete it", "Keep it")) trying(() => change("DELETE", own));
}

const mayLeak = (question, yes) => !leak() || confirmed(question, `${leak()} Those who have one can pass it on.`, yes, "Leave it");

onSubmit(byId("closing"), "error", async () => {
  const closes = fromBox(byId("closes"));
  const reopens = view.closed && closes > Date.now() / 1000;
  if (!reopens || (await mayLeak("Open the homework again?", "Open it"))) await change("PATCH", "", { closes });
});
byId("close").onclick = async () => {
  if (await confirmed("Close the homework now?", "Nobody can order any more, and everyone gets their debrief.", "Close it", "Leave it open")) trying(() => change("PATCH", "", { closes: 0 }));
};
byId("share").onchange = async ({ target: { checked } }) => {
  if (!checked || view.closed || (await mayLeak("Give debriefs before it closes?", "Give them"))) await trying(() => change("PATCH", "", { debrief_shared: checked }));
  byId("share").checked = view.debrief_shared;
};
byId("more").onclick = async () => {
  byId("roster").value = view.roster.join("\n");
  const choice = await ask(byId("settings"));
  if (choice === "roster") trying(() => change("PATCH", "", { roster: byId("roster").value.split("\n") }));
  const detail = "Every student's game and result go for good. Download the gradebook first.";
  if (choice === "delete" && (await confirmed("Delete this homework?", detail, "Delete it", "Keep it"))) trying(() => change("DELETE", ""));
};
byId("copy-link").onclick = ({ target }) => copy(invitation.url, target);
byId("copy").onclick = ({ target }) => copy(`${invitation.site}/gradebook/${roomCode()}#${token}`, target);
onDownload(byId("download"), () => fetchFile(`${path}/gradebook.csv`, token));
onDownload(byId("backup"), () => fetchFile(`${path}/backup`, token));

function turnAway() {
  clearInterval(looking);
  forget(token);
  for (const id of ["board", "controls", "state"]) byId(id).hidden = true;
  show("notice", [
    el("h2", "This browser does not hold that homework"),
    el("p", "A gradebook opens in the browser that set the homework, or from the instructor's link. The homework may also have been deleted."),
    el("a.button.primary", { href: "/" }, "To the front page"),
  ]);
}

const looking = setInterval(() => document.hidden || look(), BETWEEN_LOOKS);
look();
