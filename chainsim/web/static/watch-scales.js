// What the pictures of one or two runs share: sizes, decimals, and the stages that are followed.

import { compact, number } from "./page.js";
import { clamp, largest } from "./watch-svg.js";

export const MOST_FOLLOWED = 4;
export const stagesOf = (run) => run.nodes.filter((node) => node.kind === "stage");

/**
 * Where links have quantities, each is drawn against its stage's usual demand, so that bolts and
 * pumps can share a picture. Elsewhere there is one scale. A stage has the same in both runs.
 */
export function scalesOf(runs) {
  const stages = runs.flatMap(stagesOf);
  const byName = (work) => {
    const values = new Map(stages.map(({ name }) => [name, work(stages.filter((stage) => stage.name === name))]));
    return (stage) => values.get(stage.name);
  };
  const level = byName((alike) => largest(alike.map((stage) => stage.level)) || 1);
  const unit = runs.some((run) => run.links.some((link) => link.units !== 1)) ? level : () => 1;
  const most = (...keys) => {
    const ratio = largest(stages.map((stage) => largest(keys.flatMap((key) => stage[key])) / unit(stage))) || 1;
    return (stage) => ratio * unit(stage);
  };
  const digits = byName((alike) => {
    const values = alike.flatMap((stage) => [stage.order, stage.demand, stage.on_hand, stage.backlog].flat());
    return values.every(Number.isInteger) ? 0 : clamp(Math.ceil(Math.log10(30 / level(alike[0]))), 0, 6);
  });
  // Against the largest of all, one outlier would leave every other revision unlit.
  const revision = byName((alike) => {
    const sizes = alike.flatMap((stage) => stage.schedule?.revisions.map(largest) ?? []).filter(Boolean);
    return sizes.sort((a, b) => a - b)[Math.floor(0.97 * sizes.length)] ?? 1;
  });
  const write = (stage, value) => {
    const shown = Math.abs(value) >= 100 ? 0 : digits(stage);
    if (Math.abs(value) >= 1e4) return compact(value, 1e4);
    return Number(value.toFixed(shown)) ? number(value, shown, shown) : "0";
  };
  return { revision, write, order: most("order", "demand"), stock: most("on_hand", "backlog") };
}

/** How a cell is lit: `way` is "up", "down", or "" for a revision too small to write. */
export function lighting(scales, stage, revision) {
  const text = scales.write(stage, Math.abs(revision));
  const way = text === "0" ? "" : revision > 0 ? "up" : "down";
  return { way, text, share: way ? Math.min(1, Math.abs(revision) / scales.revision(stage)) : 0 };
}

/** Return the stages that stand out, from the market up: all of a few, or a line of supply through one. */
export function lineThrough(run, name) {
  const stages = stagesOf(run);
  const tier = (node) => node.at[0];
  if (stages.length <= MOST_FOLLOWED) return stages.toSorted((a, b) => tier(a) - tier(b));
  const chosen = stages.find((stage) => stage.name === name) ?? deepest(stages);
  const next = (stage, from, to) =>
    deepest(run.links.filter((link) => run.nodes[link[from]] === stage && link[to] < stages.length).map((link) => run.nodes[link[to]]));
  const line = [chosen];
  for (let stage; (stage = next(line[0], "supplier", "customer")); ) line.unshift(stage);
  for (let stage; line.length < MOST_FOLLOWED && (stage = next(line.at(-1), "customer", "supplier")); ) line.push(stage);
  return line;
}

/** Return the stages of a line whose schedules and call-offs are drawn. */
export function followedOf(line) {
  const count = Math.min(line.length, MOST_FOLLOWED);
  return Array.from({ length: count }, (_, place) => line[Math.round((place * (line.length - 1)) / (count - 1 || 1))]);
}

export const deepest = (stages) => stages.reduce((best, stage) => (stage.at[0] > best.at[0] ? stage : best), stages[0]);
