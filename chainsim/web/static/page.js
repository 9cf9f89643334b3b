// Building pages. Strings only ever become text nodes, so a name can never be markup.

export const byId = (id) => document.getElementById(id);

/** Make an element from "tag.class.class", optional attributes, and children. */
export function el(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes.filter(Boolean));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node[name] = value;
    else node.setAttribute(name, value);
  }
  return fill(node, ...rest);
}

/** Replace a node's children. Lists are flattened, and null and false are left out. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
  return node;
}

/** Show a node with these children, or hide it if there are none. */
export function show(id, children) {
  byId(id).hidden = !children;
  if (children) fill(byId(id), children);
}

/** Set text only when it changes, or a screen reader would say it again. */
export function say(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function table(headings, rows) {
  const head = el("tr", headings.map((text) => el("th", { scope: "col" }, text)));
  const body = rows.map((cells) => el("tr", cells.map((cell) => el("td", cell))));
  return el("table", el("thead", head), el("tbody", body));
}

const formats = {};

export function number(value, digits = 2, least = 0) {
  if (value == null) return "–";
  // Making a format takes far longer than using one, which a table of 600 students would feel.
  formats[[digits, least]] ??= new Intl.NumberFormat("en", { maximumFractionDigits: digits, minimumFractionDigits: least });
  return formats[[digits, least]].format(value + 0).replace("-", "−");
}

/** Write 2,500,000 as 2.5M, and anything below `from` in full. */
export function compact(value, from = 1e6, digits = 1) {
  if (value == null || Math.abs(value) < from) return number(value, digits);
  const notation = Math.abs(value) < 1e15 ? "compact" : "scientific";
  return value.toLocaleString("en", { notation, maximumSignificantDigits: 3 }).replace("-", "−");
}

/** Write at least `digits` decimals, and more where it takes them to show three digits that are not rounding error. */
export function significant(value, digits) {
  const size = Math.abs(value);
  if (size < 1e-12) return number(value == null ? null : 0, digits, digits);
  if (size < 1e-4) return value.toExponential(2).replaceAll("-", "−");
  const shown = Math.max(digits, 2 - Math.floor(Math.log10(size)));
  return number(value, shown, shown);
}

/** Write a moment, given in seconds, in this browser's time zone, with its year if that is another. */
export function when(seconds) {
  const moment = new Date(1000 * seconds);
  const year = moment.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return moment.toLocaleString("en-GB", { weekday: "short", day: "numeric", month: "short", year, hour: "2-digit", minute: "2-digit" });
}

/** Turn a moment into what a datetime-local box holds, and back. */
export const toBox = (seconds) => new Date(1000 * (seconds - 60 * new Date(1000 * seconds).getTimezoneOffset())).toISOString().slice(0, 16);
export function fromBox(input) {
  if (!input.value) throw new Error("Give a date and a time.");
  return new Date(input.value).getTime() / 1000;
}

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const listed = (names) => new Intl.ListFormat("en-GB").format(names);

/** Whether a click is the second of two, which may land on a button that has only just appeared. */
export const isSecondClick = (event) => event.detail > 1;

/** Open a dialog, and return the value of the button that closed it. */
export function ask(dialog) {
  dialog.returnValue = "";
  dialog.onclick = (event) => void (isSecondClick(event) && event.target.closest("button") && event.preventDefault());
  dialog.querySelector(".error")?.replaceChildren();
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue)));
}

/** As `ask`, but close only once `action` has succeeded with the value of the button pressed. */
export function submitted(dialog, action) {
  let busy = false;
  dialog.querySelector("form").onsubmit = async (event) => {
    const { value } = event.submitter;
    if (!value) return;
    event.preventDefault();
    if (busy) return;
    busy = true;
    if (await trying(() => action(value))) dialog.close(value);
    busy = false;
  };
  return ask(dialog);
}

/** Ask before something that cannot be undone. The safe answer has the focus. */
export async function confirmed(question, detail, yes, no) {
  const buttons = [
    el("button.primary", { value: "", autofocus: "" }, no),
    el("button.danger", { value: "yes" }, yes),
  ];
  const parts = [el("h2", question), el("p", detail), el("div.actions", buttons)];
  const dialog = fill(byId("confirm"), el("form", { method: "dialog" }, parts));
  dialog.setAttribute("aria-label", question);
  return (await ask(dialog)) === "yes";
}

/** Run a form's action once at a time, and show what goes wrong. */
export function onSubmit(form, errorId, action) {
  let busy = false;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    say(errorId, "");
    try {
      await action();
    } catch (error) {
      say(errorId, error.message);
      byId(errorId).scrollIntoView({ block: "nearest" });
    }
    busy = false;
  };
}

const PROJECTED_ERROR = 15_000;
let fading;

/** Do something, and return whether it worked. If not, say why in the open dialog's .error, or in #error. */
export async function trying(action) {
  const place = () => document.querySelector("dialog[open] .error") ?? byId("error");
  place().textContent = "";
  try {
    await action();
    return true;
  } catch (error) {
    place().textContent = error.message;
    clearTimeout(fading);
    // Nobody tends a projected page, so its banner would stand long after it was true.
    fading = setTimeout(() => document.querySelector(".projector #error.banner")?.replaceChildren(), PROJECTED_ERROR);
    return false;
  }
}

export const saveFile = (download, blob) => el("a", { href: URL.createObjectURL(blob), download }).click();

/** Make a button hand over the file that `make` returns as [name, blob]. */
export function onDownload(button, make) {
  const label = button.textContent;
  button.onclick = async () => {
    if (button.textContent !== label) return;
    button.textContent = "Preparing…";
    await trying(async () => saveFile(...(await make())));
    button.textContent = label;
  };
}

/** Copy without showing. The newer clipboard interface is missing on a plain http address. */
export function copy(text, button, otherwise = () => prompt("Copy this link:", text)) {
  const write = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", write);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", write);
  if (!copied) return otherwise();
  const label = (button.dataset.label ??= button.textContent);
  button.textContent = "Copied ✓";
  setTimeout(() => (button.textContent = label), 2000);
}
