// Below the chain: the followed stages' schedules, and their call-offs over time.

import { isSameLine } from "./chart.js";
import { compact, fill, number } from "./page.js";
import { lighting, stagesOf } from "./watch-scales.js";
import { clamp, eased, fitted, label, picture, set, sizeOf, svg, textWidth } from "./watch-svg.js";

const HEAD = 18;
const ARROWS = { up: "▲", down: "▼" };

/** A row for each stage, and a column for each period that a cell is for. Returns as `drawChain` does. */
export function drawSchedules(box, run, scales, followed) {
  const stages = followed.filter((stage) => stage.schedule);
  const [width, height] = sizeOf(box);
  const margin = Math.min(0.24 * width, 16 + Math.max(60, ...stages.map((stage) => textWidth(stage.name, 14))));
  const pitch = Math.min((height - HEAD) / stages.length, 84);
  const isTall = pitch >= 34;
  const longest = Math.max(...stages.map((stage) => stage.schedule.cells[0].length));
  const count = clamp(Math.floor((width - margin) / (isTall ? 56 : 84)), 1, longest);
  const cell = Math.min((width - margin) / count, 100);
  const { size: nameSize, texts } = fitted(stages.map((stage) => stage.name), 14, margin - 13, stagesOf(run).map((stage) => stage.name));
  const names = stages.map((stage, at) =>
    svg(
      `g.role-${followed.indexOf(stage)}`,
      {},
      svg("rect.stripe", { y: HEAD + at * pitch + 1, width: 4, height: pitch - 4, rx: 2 }),
      label("name.start", texts[at], 9, HEAD + (at + 0.5) * pitch - 1.5, nameSize, margin - 13),
    ),
  );
  const columns = svg("g");
  picture(box, [width, height], names, label("axis.start", `for ${run.unit}`, 9, 8, 12, margin - 13), svg("svg", { x: margin, width: count * cell, height }, columns));

  const tile = (stage, row, ahead, y) => {
    const { cells, revisions, firm } = stage.schedule;
    if (ahead >= cells[row].length) return null;
    const { way, text, share } = lighting(scales, stage, revisions[row][ahead]);
    const [w, h] = [cell - 4, pitch - 4];
    const size = isTall ? clamp(0.34 * h, 13, 22) : clamp(0.7 * h, 10, 14);
    const [quantity, change] = [scales.write(stage, cells[row][ahead]), way && ARROWS[way] + text];
    const inOneLine = way && !isTall;
    return svg(
      `g.cell.${way}.${ahead < firm ? "firm" : ""}`,
      { transform: `translate(${ahead * cell + 2} ${y})`, "data-due": run.first + row + ahead },
      svg("rect.tank", { width: w, height: h, rx: 3 }),
      way ? svg("rect.level", { width: w, height: h, rx: 3, opacity: 0.1 + 0.9 * share }) : null,
      svg("rect.edge", { width: w, height: h, rx: 3 }),
      label("quantity", quantity, inOneLine ? 0.25 * w : w / 2, isTall ? 0.32 * h : h / 2, size, (inOneLine ? 0.45 : 1) * w - 3),
      way ? label("change", change, isTall ? w / 2 : 0.73 * w, isTall ? 0.69 * h : h / 2, 0.9 * size, (isTall ? 1 : 0.53) * w - 3) : null,
    );
  };

  return (period) => {
    const row = period - run.first;
    // One more than fit, which slides in as the period ends.
    const aheads = Array.from({ length: Math.min(count + 1, longest) }, (_, ahead) => ahead);
    const heads = aheads.map((ahead) => label(ahead ? "axis" : "axis.now", number(period + ahead), (ahead + 0.5) * cell, 8, 12, cell - 4));
    fill(columns, heads, stages.map((stage, at) => svg("g.schedule", {}, aheads.map((ahead) => tile(stage, row, ahead, HEAD + at * pitch + 1)))));
    return (time) => set(columns, { transform: `translate(${-cell * eased(time - period, 0.75, 1)} 0)` });
  };
}

/** Return each line of a trace, in units; or against usual demand, where the stages' differ. */
export function traceOf(followedByRun) {
  const isRelative = followedByRun.some((stages) => stages.some((stage) => Math.abs(stage.level - stages[0].level) > 1e-6 * stage.level));
  const scaled = (stage, key) => stage[key].map((value) => (isRelative ? value / (stage.level || 1) : value));
  const lines = followedByRun.map((stages) => {
    const orders = stages.map((stage, at) => ({ look: `role-${at}`, name: stage.name, values: scaled(stage, "order") }));
    for (const line of orders) line.sameAs = orders.slice(0, orders.indexOf(line)).find((other) => isSameLine(line.values, other.values))?.name;
    return [...orders, { look: "demand", name: "demand", values: scaled(stages[0], "demand") }];
  });
  const values = lines.flat().flatMap((line) => line.values);
  return { isRelative, lines, low: Math.min(...values), high: Math.max(...values) };
}

function ticks(low, high, most) {
  const rough = (high - low || Math.abs(high) || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough);
  const start = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - start + 1 }, (_, at) => (start + at) * step);
}

/** Upstream swings are the wider, so they go behind. */
const inOrder = (lines) => [...lines.slice(0, -1).reverse(), lines.at(-1)];

/** The lines are faint beyond the playhead. */
export function drawTrace(box, run, lines, { low, high, isRelative }) {
  const [width, height] = sizeOf(box);
  if (low === high) [low, high] = [Math.min(0, low), Math.max(1, 2 * high)];
  const levels = ticks(low, high, clamp(height / 24, 3, 6)).map((value) => [value, compact(value + 0, 1e4, 4) + (isRelative ? "×" : "")]);
  const left = 8 + Math.max(0, ...levels.map(([, text]) => textWidth(text, 12)));
  const bottom = height - HEAD;
  const x = (period) => left + ((width - left - 14) * (period - run.first)) / (run.last - run.first || 1);
  const y = (value) => bottom - ((bottom - 7) * (value - low)) / (high - low);
  const paths = () => inOrder(lines).map(({ look, values }) => svg(`path.line.${look}`, { d: `M${values.map((value, row) => [x(run.first + row), y(value)]).join("L")}` }));
  const grid = levels.flatMap(([value, text]) => [svg("path.grid", { d: `M${left} ${y(value)}H${width}` }), label("axis.end", text, left - 6, y(value), 12)]);
  const periods = ticks(run.first, run.last, width / 70).filter(Number.isInteger).map((period) => label("axis", number(period), x(period), height - 7, 12));
  const [past, playhead] = [svg("svg", { height }, paths()), svg("g.playhead")];
  picture(box, [width, height], grid, periods, svg("g.future", {}, paths()), past, playhead);

  return (period) => {
    const dots = lines.map(({ look }) => svg(`circle.${look}`, { r: look === "demand" ? 3 : 4.5 }));
    fill(playhead, svg("path", { d: `M0 0V${bottom}` }), inOrder(dots));
    return (time) => {
      const row = clamp(time - 0.5, run.first, run.last) - run.first;
      const between = (values) => values[Math.floor(row)] + (row % 1) * (values[Math.ceil(row)] - values[Math.floor(row)]);
      set(past, { width: x(run.first + row) });
      set(playhead, { transform: `translate(${x(run.first + row)} 0)` });
      lines.forEach(({ values }, at) => set(dots[at], { cy: y(between(values)) }));
    };
  };
}
