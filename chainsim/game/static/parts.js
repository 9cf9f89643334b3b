// What the debrief's slides are built from.

import { compact, el, number, sum } from "./page.js";

export const heading = (title, picker) => el("div.heading", el("h2", title), picker);
export const lead = (text) => el("p.lead", text);
export const money = (value) => compact(value, 1e7, 0);
export const ratio = (value) => (value < 1e4 ? number(value, 1, 1) : compact(value, 1e4));
export const scrolling = (label, content) => el("div.card.scroll", { tabindex: 0, role: "group", "aria-label": label }, content);

/** A bar of [role, value] parts. One that is longer than `most` ends in a point. */
export function meter(parts, most) {
  const total = sum(parts.map(([, value]) => value));
  const pieces = parts.map(([role, value]) => {
    const piece = el(`span.role-${role}`);
    piece.style.width = `${(100 * value) / Math.max(most, total, 1e-9)}%`;
    return piece;
  });
  return el(`div.meter.${total > most ? "beyond" : ""}`, { "aria-hidden": "true" }, pieces);
}
