// Drawing in SVG. Sixteen units are one rem, so a picture grows with the page's text.

import { fill } from "./page.js";

/** As `el`, for SVG. */
export function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  node.classList.add(...classes.filter(Boolean));
  return fill(set(node, attributes), ...children);
}

export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
export const remUnit = () => parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
export const sizeOf = (box) => [box.clientWidth / remUnit(), box.clientHeight / remUnit()];

/** How far something that takes from `start` to `end` has got, starting and stopping gently. */
export function eased(now, start, end) {
  const share = clamp((now - start) / (end - start), 0, 1);
  return share * share * (3 - 2 * share);
}

/** Put a picture into a box, `scale` times its size. What it shows is in the table for screen readers. */
export function picture(box, [width, height, scale = 1], ...children) {
  const size = { viewBox: `0 0 ${width} ${height}`, width: width * scale * remUnit(), height: height * scale * remUnit() };
  return fill(box, svg("svg", { ...size, "aria-hidden": true }, ...children)).firstChild;
}

const ruler = document.createElement("canvas").getContext("2d");

export function textWidth(text, size) {
  if (!ruler.font.startsWith("bold")) ruler.font = `bold 100px ${getComputedStyle(document.body).fontFamily}`;
  return (ruler.measureText(text).width * size) / 100;
}

/** Text about a point, made smaller if it takes that to fit `room`. */
export function label(selector, text, x, y, size, room = Infinity) {
  size = Math.min(size, (size * room) / textWidth(text, size));
  return svg(`text.${selector}`, { x, y: y + 0.35 * size, "font-size": size }, text);
}

/** Return one size for these names, and each as it fits: cut at its end, or in the middle if two of `all` would be alike. */
export function fitted(names, most, room, all = names) {
  const least = Math.min(most, Math.max(10.5, 0.7 * most));
  const size = Math.min(most, ...names.map((name) => room / textWidth(name, 1)).filter((own) => own >= least));
  const cut = (name, tail) => {
    const letters = Array.from(new Intl.Segmenter().segment(name), (part) => part.segment);
    for (let kept = Math.min(letters.length - 1, 80); kept > 0 && textWidth(name, least) > room; kept--) {
      const last = Math.floor(tail * kept);
      name = `${letters.slice(0, kept - last).join("").trimEnd()}…${letters.slice(letters.length - last).join("")}`;
    }
    return name;
  };
  const isAmbiguous = (text) => text.endsWith("…") && all.filter((name) => name.startsWith(text.slice(0, -1))).length > 1;
  return { size, texts: names.map((name) => cut(name, 0)).map((text, at) => (isAmbiguous(text) ? cut(names[at], 0.5) : text)) };
}
