// The chain as a picture: a box for each node, and lanes on which the messages travel.

import { fill } from "./page.js";
import { layOut } from "./watch-layout.js";
import { messageDrawer } from "./watch-messages.js";
import { followedOf, lighting } from "./watch-scales.js";
import { clamp, eased, fitted, label, picture, set, sizeOf, svg, textWidth } from "./watch-svg.js";

const EVENTS = { lost: "lost", waste: "wasted", expedited: "expedited", rejected: "rejected", queued: "queued" };
/** Each is 20 units square: two people, and a factory. */
const ICONS = {
  market: "M7 3a3.3 3.3 0 110 6.6A3.3 3.3 0 017 3M0 18c0-9 14-9 14 0zM14.5 4.5a2.7 2.7 0 110 5.4 2.7 2.7 0 010-5.4M15.5 18c0-3-1-5-2.6-6.4C17 10.5 20 13 20 18z",
  source: "M1 18V8l5 3.5V8l5 3.5V8l4 3V2h4v16z",
};

/** Return, in words, what befell a node in a period besides the usual. */
export function eventsOf(node, scales, row) {
  const amounts = Object.entries(EVENTS).filter(([key]) => node[key] && scales.write(node, node[key][row]) !== "0");
  return [...(node.down?.[row] ? ["down"] : []), ...amounts.map(([key, word]) => `${scales.write(node, node[key][row])} ${word}`)];
}

/** Draw the chain into `box`. Return a function of a period, which returns a function of a time in it. */
export function drawChain(box, run, shape, scales, line, shared) {
  const followed = followedOf(line);
  const { scale = 1 } = shape;
  const [width, height] = sizeOf(box).map((size, axis) => Math.max(size, axis ? shape.height : shape.width) / scale);
  const isFollowed = (link) => [link.supplier, link.customer].every((at) => run.nodes[at].kind !== "stage" || line.includes(run.nodes[at]));
  const layout = layOut(run, shape, width, height, isFollowed);
  const lanes = layout.lanes.toSorted((a, b) => a.isFollowed - b.isFollowed).flatMap((lane) => {
    const look = lane.isFollowed ? "" : "aside";
    const road = svg(`path.road.${look}`, { d: lane.shipments.d, "data-link": layout.lanes.indexOf(lane), "stroke-width": lane.isFollowed ? clamp(lane.apart / 3.5, 3, 7) : 1.5 });
    return lane.isFollowed ? [road, svg("path.wire", { d: lane.call_offs.d })] : [road];
  });
  const [messages, nodes] = [svg("g"), svg("g")];
  picture(box, [width, height, scale], lanes, messages, nodes);
  const drawMessages = messageDrawer(messages, run, layout, scales, shared);

  const stages = layout.boxes.filter((spot) => spot.kind === "stage");
  const head = layout.titleRoom ? 0 : clamp(0.26 * stages[0].h, 16, 34);
  const room = layout.titleRoom || stages[0].w - 8;
  const { size, texts } = fitted(stages.map((spot) => spot.node.name), head ? clamp(0.62 * head, 12, 21) : clamp(room / 9, 15, 24), room);
  const title = (spot) => label("name", texts[stages.indexOf(spot)], spot.w / 2, head ? head / 2 + 1 : -4 - 0.65 * size, size, room);

  return (period) => {
    const row = period - run.first;
    const moves = [drawMessages(period)];
    const drawn = layout.boxes.map((spot) => {
      const { node, x, y, w, h } = spot;
      const isStage = node.kind === "stage";
      const look = `${node.kind}.${followed.includes(node) ? `role-${followed.indexOf(node)}` : ""}.${node.down?.[row] ? "stopped" : ""}`;
      const group = svg(
        `g.${look}`,
        { transform: `translate(${x - w / 2} ${y - h / 2})` },
        svg("title", {}, node.name ?? (node.kind === "market" ? "Market" : "Outside supplier")),
        svg("rect.body", { width: w, height: h, rx: Math.min(9, h / 6) }),
        isStage ? [title(spot), ...contents(spot, head, followed.length < stages.length || !shared.hasCharts, scales, row, moves)] : end(spot),
        badge(eventsOf(node, scales, row).join(", "), spot),
      );
      if (isStage && shared.onChoose) group.onclick = () => shared.onChoose(node.name);
      return group;
    });
    fill(nodes, drawn);
    return (time) => moves.forEach((move) => move(time, time - period));
  };
}

/** Stock rises and backlog hangs from one line, or in a low box they stand side by side. Its schedule is a strip below. */
function contents({ node, w, h }, head, showsSchedule, scales, row, moves) {
  const pad = clamp(0.05 * Math.min(w, h), 3, 6);
  const strip = showsSchedule && node.schedule ? clamp(0.07 * h, 5, 10) + pad - 1 : 0;
  const top = head || pad;
  const [across, deep] = [w - 2 * pad, h - top - pad - strip];
  const isStacked = deep > 0.8 * across;
  const [wide, tall] = isStacked ? [across, deep / 2 - 1] : [across / 2 - 1, deep];
  const caption = tall >= 28 ? clamp(tall / 5, 10, 15) : 0;

  const gauge = (key, name, place) => {
    const text = scales.write(node, node[key][row]);
    const [x, y] = isStacked ? [pad, top + place * (tall + 2)] : [pad + place * (wide + 2), top];
    const level = svg("rect.level", { x, width: wide });
    const [before, now] = [Math.max(0, row - 1), row].map((at) => node[key][at] / scales.stock(node));
    moves.push((_, part) => {
      const height = Math.max(0, tall * (before + (now - before) * eased(part, 0, 0.3)));
      set(level, { y: isStacked && place ? y : y + tall - height, height });
    });
    const size = clamp(Math.min(0.45 * tall, 0.42 * wide), Math.min(14, 0.9 * tall), 44);
    const middle = y + (tall - caption) / 2;
    return svg(
      `g.${name}.${text === "0" ? "none" : ""}`,
      {},
      svg("rect.tank", { x, y, width: wide, height: tall, rx: 2 }),
      level,
      label("amount", text, x + wide / 2, middle, size, wide - 4),
      caption > 0 && label("caption", name, x + wide / 2, middle + 0.45 * size + 0.6 * caption, caption, wide),
    );
  };
  const revisions = strip ? node.schedule.revisions[row] : [];
  const cell = (w - 2 * pad + 1) / revisions.length;
  const cells = revisions.map((revision, ahead) => {
    const { way, share } = lighting(scales, node, revision);
    const [x, top, deep] = [pad + ahead * cell, h - strip - 1, strip - pad + 1];
    const look = { "fill-opacity": way ? 0.45 + 0.55 * share : 1 };
    if (!way) return svg("rect.pip", { x, y: top + 0.35 * deep, width: cell - 1, height: 0.3 * deep });
    const [base, tip] = way === "up" ? [top + deep, top] : [top, top + deep];
    return svg(`polygon.pip.${way}`, { points: `${x},${base} ${x + cell - 1},${base} ${x + (cell - 1) / 2},${tip}`, ...look });
  });
  return [gauge("on_hand", "stock", 0), gauge("backlog", "backlog", 1), ...cells];
}

function end({ node, w, h }) {
  const name = node.kind === "market" ? "market" : (node.name ?? "supply");
  const [isBelow, isBeside] = [w >= 50 && h >= 60, w >= 100 && h < 60];
  const side = Math.min(0.62 * Math.min(w, h), 38);
  const room = isBelow ? w - 6 : w - side - 20;
  const { size, texts } = fitted([name], 14, room);
  const [x, y] = [isBeside ? (w - side - 6 - Math.min(room, textWidth(texts[0], size))) / 2 : (w - side) / 2, (h - side) / 2 - (isBelow ? 9 : 0)];
  return [
    svg("path.icon", { d: ICONS[node.kind], transform: `translate(${x} ${y}) scale(${side / 20})` }),
    isBelow && label("name", texts[0], w / 2, y + side + 10, size, room),
    isBeside && label("name.start", texts[0], x + side + 6, h / 2, size, room),
  ];
}

function badge(text, { w, h }) {
  if (!text) return null;
  const size = clamp(0.12 * h, 10, 15);
  const width = Math.min(textWidth(text, size) + size, w + 16);
  const box = svg("rect", { x: (w - width) / 2, y: h - 0.45 * size, width, height: 1.25 * size, rx: 0.6 * size });
  return svg("g.badge", {}, box, label("", text, w / 2, h + 0.17 * size, size, width - 6));
}
