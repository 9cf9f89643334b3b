// Taking files in: dropped, in folders too, or chosen.

import { fetched, inTurn, post, session } from "./app-session.js";
import { byId, number, say } from "./page.js";

/** `onArrival` is given the names, just before the page is drawn with them. */
export function takeFiles(onArrival) {
  const picker = byId("picker");
  byId("choose").onclick = () => picker.click();
  picker.onchange = () => {
    upload(named([...picker.files]), onArrival);
    picker.value = "";
  };
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const hover = (isOver) => document.body.classList.toggle("dragging", isOver);
  addEventListener("dragover", (event) => hasFiles(event) && (event.preventDefault(), hover(true)));
  addEventListener("dragleave", (event) => event.relatedTarget || hover(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    hover(false);
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
    upload(entries.some((entry) => entry?.isDirectory) ? within(entries) : named([...event.dataTransfer.files]), onArrival);
    byId("files").scrollIntoView({ block: "nearest" });
  });
}

const named = (files) => files.map((file) => [file.name, file]);

async function within(entries, found = []) {
  for (const entry of entries) {
    if (!entry || /^(\.|~\$|__MACOSX)/.test(entry.name) || found.length > session.about.limits.files) continue;
    if (entry.isFile) found.push([entry.fullPath.slice(1), await new Promise((...ends) => entry.file(...ends))]);
    else {
      const reader = entry.createReader();
      for (let some; (some = await new Promise((...ends) => reader.readEntries(...ends))).length; ) await within(some, found);
    }
  }
  return found;
}

function upload(coming, onArrival) {
  return inTurn(async () => {
    const { limits } = session.about;
    const [files, refusals] = [await coming, []];
    if (files.length > limits.files) throw new Error(`That is more than ${number(limits.files)} files. Drop fewer.`);
    for (const [at, [name, body]] of files.entries()) {
      say("status", `Taking ${name} (${at + 1} of ${files.length})…`);
      try {
        if (files.slice(0, at).some(([earlier]) => earlier.toLowerCase() === name.toLowerCase())) {
          throw new Error(`Two of these files are called ${name}, and only the first was taken. Rename the other.`);
        }
        if (body.size > limits.file_bytes) {
          throw new Error(`${name} has ${number(body.size / 1e6, 1)} MB, and the limit is ${limits.file_bytes / 1e6} MB. The command line takes more.`);
        }
        const headers = { "content-type": "application/octet-stream" };
        await fetched(`/api/upload?${new URLSearchParams({ name })}`, { method: "PUT", headers, body });
      } catch (error) {
        refusals.push(error.message);
      }
    }
    say("status", "Reading…");
    const state = await post("/api/read");
    say("error", [...new Set(refusals)].slice(0, 5).join(" "));
    onArrival(files.map(([name]) => name), state);
    return state;
  }, "Reading…");
}
