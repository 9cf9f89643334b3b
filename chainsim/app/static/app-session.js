// The session lives in the server. Each change goes there in turn, and the page is drawn from the reply.

import { byId, say } from "./page.js";

/** `seen` holds the inputs as this tab last left them. Another tab may have changed them since. */
export const session = { about: null, state: null, seen: null, onChange: () => {} };

export async function fetched(address, options = {}) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    throw new Error("chainsim does not answer. If it has stopped, start it again with: chainsim app");
  }
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? "chainsim failed. Its terminal has the details.");
}

export const post = (address, body = {}) =>
  fetched(address, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) });

let queue = Promise.resolve();
let waiting = 0;
const drawn = new WeakMap();

/** Run `work` after all that was asked before, draw the state that it returns, and say whether it went well. */
export function inTurn(work, doing = "") {
  waiting += 1;
  document.body.ariaBusy = "true";
  return (queue = queue.then(async () => {
    if (doing) {
      say("error", "");
      say("status", doing);
      byId("files").classList.add("busy");
    }
    let isDone = true;
    try {
      session.state = await work();
      if (doing || !session.seen) session.seen = session.state.inputs;
    } catch (error) {
      say("error", error.message);
      isDone = false;
      drawn.delete(byId("preview")); // A control may show what was refused.
    }
    if (doing) say("status", "");
    byId("files").classList.remove("busy");
    try {
      if (session.state) session.onChange();
    } catch (error) {
      reportError(error);
    }
    if (!--waiting) document.body.ariaBusy = "false";
    return isDone;
  }));
}

/** Draw a part again only if its data has changed, and keep its focus, open folds and scrolling. */
export function redraw(node, data, draw) {
  const text = JSON.stringify(data);
  if (drawn.get(node) === text) return;
  drawn.set(node, text);
  const keyed = () => new Map([...node.querySelectorAll("[data-key]")].map((each) => [each.dataset.key, each]));
  const focused = node.contains(document.activeElement) && document.activeElement;
  const before = [...keyed()].map(([key, each]) => [key, each.open, each.scrollLeft]);
  draw();
  const after = keyed();
  for (const [key, open, scrollLeft] of before) {
    if (open && after.has(key)) after.get(key).open = true;
    if (scrollLeft && after.has(key)) after.get(key).scrollLeft = scrollLeft;
  }
  if (focused) (after.get(focused.dataset.key) ?? node.querySelector("[data-next]"))?.focus({ preventScroll: true });
}
