// The sliders, boxes and lists. They show what the server says, except while a person is at one.

import { byId, capital, el, fill, listed, number } from "./page.js";

const RULES = ["policy", "forecast", "guidance"];
const spaced = (value) => `${value}`.replaceAll("_", " ");

function nameOf({ path, key }) {
  if (path.startsWith("resource.")) return key;
  const steps = key.split(".");
  if (steps[0] === "costs") return `${capital(steps[1])} cost`;
  const last = steps.pop();
  if (/^\d+$/.test(last)) return `${capital(steps.join(" "))} ${+last + 1}`;
  // A rule's parameters keep the names that they have in a scenario file.
  return RULES.includes(steps[0]) ? last : capital(spaced([...steps, last].join(" ")));
}

function differences({ among }) {
  const numbers = among.filter((value) => typeof value === "number").map((value) => number(value, Math.abs(value) < 1 ? 5 : 2));
  const words = [numbers.join(" to "), ...among.filter((value) => typeof value === "string").map(spaced)];
  return among.length ? `The stages differ: ${listed(words.filter(Boolean))}.` : "";
}

/**
 * `onMove(path, text, continues)` hears of each move, where `continues` means that it is part of
 * the last one's drag. `onChange` hears of typing and of a drag's end, which move nothing.
 */
export function sliders(onMove, onChange) {
  let typing = null; // A box, and its path, whose text has not been entered yet.
  let dragged = null;
  let isRepeat = false; // Whether a key is held down in a box, which counts as a drag.

  // A box whose text is no number yet, such as "-", has the value of an empty one.
  const typed = () => (typing && !typing.box.validity.badInput ? [[typing.path, typing.box.value]] : []);

  function enter() {
    const [move] = typed();
    if (typing && !move) typing.box.value = typing.box.dataset.shown;
    typing = null;
    if (move) onMove(...move, isRepeat);
    isRepeat = false;
  }

  function release() {
    if (!dragged) return;
    dragged = null;
    onChange();
  }

  function numberInputs(path, id, name) {
    const box = el("input", { type: "number", "aria-label": `${name}, as a number`, onchange: enter, onblur: enter });
    box.oninput = () => {
      typing = { path, box };
      onChange();
    };
    box.onkeydown = box.onkeyup = (event) => void (isRepeat = event.repeat && event.key.startsWith("Arrow"));
    let isKeyHeld = false;
    const slider = el("input", { id, type: "range", onpointerup: release, onchange: () => isKeyHeld || release() });
    slider.onkeydown = () => void (isKeyHeld = true);
    slider.onkeyup = slider.onblur = () => {
      isKeyHeld = false;
      release();
    };
    slider.oninput = () => {
      enter();
      const continues = dragged === slider;
      dragged = slider;
      onMove(path, (box.value = slider.value), continues);
    };
    return [slider, box];
  }

  function newRow(spec, id) {
    const name = nameOf(spec);
    const label = el("label", { for: id }, name);
    if (!spec.choices.length) return el("div.control", label, numberInputs(spec.path, id, name), el("p.quiet"));
    const list = el("select", { id, title: spec.meaning });
    list.onchange = () => {
      enter();
      onMove(spec.path, list.value, false);
    };
    return el(`div.control.list.${RULES.includes(spec.key) ? "rule" : ""}`, label, list, el("p.quiet"));
  }

  function showList(list, { choices, value, start, among }) {
    const options = [
      among.length > 0 && el("option", { value, disabled: "" }, value),
      ...choices.map((choice) => el("option", { value: choice }, spaced(choice))),
      start === "varies" && el("option", { value: "" }, "as in the scenario"),
    ].filter(Boolean);
    if (`${options.map((each) => each.value)}` !== `${[...list.options].map((each) => each.value)}`) fill(list, options);
    if (list.value !== `${value}`) list.value = value;
  }

  function showNumber(slider, box, { value, low, high, step, among }) {
    const isNumber = typeof value === "number";
    if (slider !== dragged) {
      Object.assign(slider, { min: low, max: high, step });
      slider.value = isNumber ? value : among.find((each) => typeof each === "number") ?? low;
    }
    slider.classList.toggle("unset", !isNumber);
    slider.ariaValueText = `${value}`;
    Object.assign(box, { step: step < 1 ? "any" : 1, placeholder: isNumber ? "" : value });
    const shown = (box.dataset.shown = isNumber ? value : "");
    // Even writing the same value would undo a selection that is about to be typed over.
    if (box === typing?.box || (box.value === "" ? "" : +box.value) === shown) return;
    box.value = shown;
    if (box === document.activeElement) box.select();
  }

  /** Rows are kept while they are the same ones, or the one in use would lose the focus. */
  function show(holder, specs, scenario) {
    const ids = specs.map((spec) => encodeURIComponent([scenario, spec.path, spec.meaning]));
    for (const row of [...holder.children].filter((row) => !ids.includes(row.children[1].id))) {
      if (row.contains(typing?.box ?? null)) typing = null;
      if (row.contains(dragged)) dragged = null;
      row.remove();
    }
    specs.forEach((spec, place) => {
      const row = byId(ids[place])?.parentNode ?? holder.insertBefore(newRow(spec, ids[place]), holder.children[place]);
      const [, input, box] = row.children;
      row.classList.toggle("moved", spec.is_moved);
      row.lastChild.textContent = [spec.choices.length ? "" : spec.meaning, differences(spec)].filter(Boolean).join(" ");
      if (spec.choices.length) showList(input, spec);
      else showNumber(input, box, spec);
    });
  }

  return { show, typed, enter, isDragging: () => dragged !== null, abandon: () => (typing = dragged = null) };
}
