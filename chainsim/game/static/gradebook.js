// The instructor's page for homework: its link, its closing time, and how everyone did.

import { letIn, offerLink, turnAway, whyNotInstructor } from "./access.js";
import { invite } from "./invitation.js";
import { drafts, fetchFile, get, linkedToken, request, roomCode, tokenFor } from "./link.js";
import { ask, byId, compact, confirmed, copy, counted, el, fill, fromBox, isSecondClick, number, onDownload, onSubmit, say, submitted, table, toBox, trying, when } from "./page.js";
import { showDeal, treatmentsShown } from "./treatments.js";

const BETWEEN_LOOKS = 5000;
const path = `/api/homework/${roomCode()}`;
const token = linkedToken() || tokenFor("gradebook");
let view, invitation, admitted, deleted, status;
let [looks, shown] = [0, 0];

async function look() {
  const own = ++looks;
  try {
    invitation ??= await invite(path, token);
    const latest = await get(path, token);
    if (own < shown) return; // A later look has overtaken it.
    shown = own;
    status = 200;
    if (!admitted) {
      letIn({ page: "gradebook", token, label: `The gradebook of ${latest.title}` });
      offerLink(token, invitation.site, latest.title);
      [admitted, deleted] = [true, false];
    }
    if (!byId("offline").hidden) for (const id of ["error", "closes-error"]) say(id, "");
    byId("offline").hidden = true;
    if (JSON.stringify(latest) !== JSON.stringify(view)) render(latest);
  } catch (error) {
    byId("offline").hidden = error.status === 401;
    const isNews = error.status === 401 && status !== 401;
    status = error.status;
    if (!isNews) return;
    admitted = false;
    const why = await whyNotInstructor(token, "homework", deleted);
    if (!admitted) turnAway(token, ...why);
  }
}

async function change(method, rest, body) {
  await request(method, path + rest, { token, body, repeatable: true });
  await look();
}

/** Make a box show what is `stored` until it is typed in, and then that until it is saved or undone. */
function editable(id, stored) {
  const refresh = () => {
    if (drafts.get(id) === stored()) drafts.drop(id);
    const text = drafts.get(id) ?? stored();
    if (byId(id).value !== text) byId(id).value = text;
    byId(`${id}-unsaved`).hidden = drafts.get(id) == null;
  };
  const settle = (typed) => {
    drafts.set(id, typed);
    byId(id).form.querySelector(".error").replaceChildren();
    refresh();
  };
  byId(id).oninput = () => settle(byId(id).value);
  byId(`${id}-undo`).onclick = () => {
    settle(null);
    byId(id).focus();
  };
  return { refresh, saved: () => settle(null) };
}

const closing = editable("closes", () => toBox(view.closes));
const roster = editable("roster", () => view.roster.join("\n"));

function render(latest) {
  view = latest;
  closing.refresh();
  roster.refresh();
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
  byId("compare").hidden = !view.treatments.length;
  showDeal(view, view.students.map((student) => student.treatment));
  const headings = ["Student", ...(treatmentsShown() ? ["Treatment"] : []), "Weeks", "Against bots", "Chain's cost", "With bots", "Own cost", "Bullwhip", "Last order"];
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
    ...(treatmentsShown() ? [student.treatment ?? "–"] : []),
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
  byId("relink").onclick = (event) => isSecondClick(event) || trying(async () => {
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

onSubmit(byId("closing"), "closes-error", async () => {
  const closes = fromBox(byId("closes"));
  if (closes <= Date.now() / 1000) throw new Error(`${when(closes)} has passed. Choose a later time${view.closed ? "" : ", or press Close now"}.`);
  if (view.closed && !(await mayLeak("Open the homework again?", "Open it"))) return;
  await change("PATCH", "", { closes });
  closing.saved();
});
byId("close").onclick = async () => {
  const detail = `Nobody can order any more, and everyone gets their debrief. ${leak() ?? ""}`;
  if (!(await confirmed("Close the homework now?", detail, "Close it", "Leave it open"))) return;
  if (await trying(() => change("PATCH", "", { closes: 0 }))) closing.saved();
};
byId("share").onchange = async ({ target: { checked } }) => {
  if (!checked || view.closed || (await mayLeak("Give debriefs before it closes?", "Give them"))) await trying(() => change("PATCH", "", { debrief_shared: checked }));
  byId("share").checked = view.debrief_shared;
};
byId("more").onclick = async () => {
  const choice = await submitted(byId("settings"), async (pressed) => {
    if (pressed !== "roster") return;
    await change("PATCH", "", { roster: byId("roster").value.split("\n") });
    roster.saved();
  });
  const detail = "Every student's game and result go for good. Download the gradebook first.";
  if (choice === "delete" && (await confirmed("Delete this homework?", detail, "Delete it", "Keep it"))) {
    deleted = true;
    deleted = await trying(() => change("DELETE", ""));
  }
};
byId("show-treatments").onchange = () => render(view);
byId("compare").href = `/debrief/${roomCode()}`;
byId("copy-link").onclick = ({ target }) => copy(invitation.url, target);
onDownload(byId("download"), () => fetchFile(`${path}/gradebook.csv`, token));
onDownload(byId("export"), () => fetchFile(`${path}/export.csv`, token));
onDownload(byId("export-unnamed"), () => fetchFile(`${path}/export.csv?names=false`, token));
onDownload(byId("backup"), () => fetchFile(`${path}/backup`, token));

const lookIfShown = () => document.hidden || look();
setInterval(lookIfShown, BETWEEN_LOOKS);
document.addEventListener("visibilitychange", lookIfShown);
look();
