// Small parts that the steps share.

import { el } from "./page.js";

export const words = (name) => String(name).replaceAll("_", " ");

export const button = (selector, key, onclick, ...children) =>
  el(`button${selector}`, { type: "button", "data-key": key, onclick }, ...children);

export const fold = (key, summary, ...children) => el("details", { "data-key": key }, el("summary", summary), ...children);

export const option = ([value, text]) => el("option", { value }, text);

/** A list of [value, text] pairs, or of ready options, with one of them chosen. */
export function select(attributes, choices, value, onChoose) {
  const node = el("select", attributes, choices.map((each) => (Array.isArray(each) ? option(each) : each)));
  node.value = value;
  if (onChoose) whenChosen(node, onChoose);
  return node;
}

/** Each arrow key changes a closed list. What is passed on the way is no choice: Enter or leaving is. */
function whenChosen(node, onChoose) {
  let [taken, isBrowsing] = [node.value, false];
  const take = () => node.value !== taken && onChoose((taken = node.value));
  node.onkeydown = (event) => {
    isBrowsing = !event.altKey && !["Enter", " ", "F4"].includes(event.key);
    if (event.key === "Enter") take();
  };
  node.onpointerdown = () => (isBrowsing = false);
  node.onchange = () => void (isBrowsing || take());
  node.onblur = () => void take();
}

export const scrolling = (key, label, table) =>
  el("div.scroll", { tabindex: 0, role: "group", "aria-label": label, "data-key": key }, table);

export function slidersLinks(scenario) {
  const query = new URLSearchParams({ scenario });
  return [
    el("a.button", { href: `/explore/?${query}` }, "Open in the sliders"),
    el("a.button", { href: `/explore/watch?${query}` }, "Watch it run"),
  ];
}
