// Where a chain's boxes and lanes go. Goods flow to the right, or on a narrow screen downwards.

import { sum } from "./page.js";
import { clamp } from "./watch-svg.js";

const BREADTH = { stage: 1, market: 0.7, source: 0.6, waypoint: 0.5 };
// The least length of a box and of a link, and the least breadth of a box with its margin.
const ACROSS = { box: 84, link: 62, breadth: 50 };
const DOWN = { box: 62, link: 62, breadth: 84 };
const END = 34;
/** A chain is shrunk this far before it is turned, or left to scroll. */
const LEAST_SCALE = 0.74;
/** More than a projector has room for. */
const TALL = 480;
/** Kept free at each side, and above a line of boxes for their names. */
const [MARGIN, TITLE] = [8, 28];

/** Return each tier's nodes and waypoints, from the market up, and the breadth of the fullest. */
function tiersOf(run) {
  const spots = run.nodes.map((node) => ({ node, kind: node.kind, at: node.at }));
  const passes = run.links.map((link) => link.passes.map((at) => ({ kind: "waypoint", at })));
  const tiers = [];
  for (const spot of [...spots, ...passes.flat()]) (tiers[spot.at[0]] ??= []).push(spot);
  const routes = run.links.map((link, at) => [spots[link.supplier], ...passes[at], spots[link.customer]]);
  return { spots, tiers, routes, breadth: Math.max(...tiers.map((tier) => sum(tier.map((spot) => BREADTH[spot.kind])))) };
}

/** Return the way to draw a chain in this width, and the size that it needs. */
export function shapeFor(run, width) {
  const { tiers, breadth } = tiersOf(run);
  const length = (least) => (tiers.length - 2) * least.box + (tiers.length - 1) * least.link + 2 * END;
  const across = { way: "across", width: length(ACROSS), height: Math.max(120, breadth * ACROSS.breadth + 2 * MARGIN) };
  const down = { way: "down", width: breadth * DOWN.breadth, height: length(DOWN) };
  const shrunk = (shape) => {
    const scale = width / shape.width;
    return scale >= 1 ? shape : scale >= LEAST_SCALE && { ...shape, width, height: scale * shape.height, scale };
  };
  if (across.height > TALL && shrunk(down)?.height < 0.7 * across.height) return shrunk(down);
  if (across.width <= width) return across;
  const columns = Math.floor((width + ACROSS.link) / (ACROSS.box + ACROSS.link));
  if (columns >= 5 && tiers.length > 7 && tiers.every((tier) => tier.length === 1)) {
    const rows = Math.ceil(tiers.length / columns);
    return { way: "folded", width, height: rows * (DOWN.box + DOWN.link) - DOWN.link + 16, rows };
  }
  return shrunk(across) || (down.width <= width || down.width < 0.7 * across.width ? down : across);
}

/**
 * Return a box for each node, and for each link its two lanes from supplier to customer.
 * `isFollowed` tells the links that get more room. Names stand above the boxes if `titleRoom` is given.
 */
export function layOut(run, shape, width, height, isFollowed) {
  const chain = tiersOf(run);
  const hasTitles = shape.way === "across" && chain.breadth === 1;
  if (shape.way === "folded") fold(chain, shape.rows, width, height);
  else inTiers(run, chain, shape.way === "down", width, height, hasTitles ? TITLE : 0);
  const along = chain.spots.filter((spot) => spot.kind === "stage").map((spot) => spot.x).sort((a, b) => a - b);
  const titleRoom = hasTitles && Math.min(2 * along[0], 2 * (width - along.at(-1)), ...along.slice(1).map((x, at) => x - along[at])) - 14;
  return { boxes: chain.spots, lanes: lanesOf(chain.routes, shape.way, run.links.map(isFollowed)), titleRoom };
}

function inTiers(run, { tiers, routes, breadth }, down, width, height, top) {
  const [length, room] = down ? [height, width] : [width, height - top - (top ? 0 : MARGIN)];
  const pitch = Math.min(room / breadth, down ? 230 : 290);
  const thickness = pitch - clamp(0.16 * pitch, 9, top ? 14 : 26);
  const least = down ? DOWN : ACROSS;
  const inner = tiers.length - 2;
  const end = down || breadth > 3 ? END : clamp(0.055 * length, END, 70);
  const box = clamp(((top ? 0.38 : 0.4) * (length - 2 * end)) / (inner + 0.5), top ? 72 : least.box, down ? 100 : 170);

  // A link with more under way gets more of the length that is left.
  const loads = tiers.slice(1).map(() => 1);
  run.links.forEach((link, at) => {
    const periods = Math.max(1, ...[...link.call_offs, ...link.shipments].map(([sent, arrives]) => arrives - sent));
    for (const { at: [tier] } of routes[at].slice(1)) loads[tier] = Math.max(loads[tier], Math.min(periods / (routes[at].length - 1), 6));
  });
  const weights = loads.map((load) => load + (breadth > 2 ? 2 : 0.2));
  const spare = length - 4 - inner * box - 2 * end;

  const places = tiers.flat().map((spot) => spot.at[1]);
  const [low, high] = [Math.min(...places), Math.max(...places)];
  const span = Math.min(room / pitch, Math.max(breadth, high - low + 1));
  const neighbour = (spot) => routes.find((route) => route.includes(spot)).at(spot.kind === "source" ? 1 : -2);
  const wanted = (spot) =>
    spot.kind === "source" || spot.kind === "market" ? neighbour(spot).offset : high > low ? 0.5 + ((span - 1) * (spot.at[1] - low)) / (high - low) : span / 2;
  for (const tier of [...tiers.slice(1), tiers[0]]) spread(tier, wanted, span);

  let edge = length - 2;
  tiers.forEach((tier, number) => {
    const depth = number === 0 || number > inner ? end : box;
    for (const spot of tier) {
      const isEnd = spot.kind === "market" || spot.kind === "source";
      const long = isEnd ? end : depth;
      const broad = spot.kind === "stage" ? thickness : isEnd ? Math.min(breadth > 1 ? BREADTH[spot.kind] * pitch - 3 : thickness, down ? 150 : 140) : 0;
      const [along, aside] = [edge - long / 2, (down ? 0 : top || MARGIN / 2) + (room - span * pitch) / 2 + spot.offset * pitch];
      Object.assign(spot, down ? { x: aside, y: along, w: broad, h: long } : { x: along, y: aside, w: long, h: broad });
    }
    edge -= depth + (spare * weights[number]) / sum(weights);
  });
}

/** Give each spot an offset as near to the one wanted as its neighbours and the edges allow. */
function spread(spots, wanted, span) {
  spots.sort((a, b) => wanted(a) - wanted(b) || a.at[1] - b.at[1]);
  const half = (spot) => BREADTH[spot.kind] / 2;
  const pushed = (order, sign, start, from) => {
    let edge = start;
    return new Map(order.map((spot) => {
      const offset = sign * Math.max(sign * from(spot), sign * edge + half(spot));
      edge = offset + sign * half(spot);
      return [spot, offset];
    }));
  };
  const within = (order, sign) => {
    const once = pushed(order, sign, sign > 0 ? 0 : span, wanted);
    return pushed(order.toReversed(), -sign, sign > 0 ? span : 0, (spot) => once.get(spot));
  };
  const [forwards, backwards] = [within(spots, 1), within(spots.toReversed(), -1)];
  for (const spot of spots) spot.offset = (forwards.get(spot) + backwards.get(spot)) / 2;
}

/** Wind a long line of stages to and fro. */
function fold({ tiers }, rows, width, height) {
  const columns = Math.ceil(tiers.length / rows);
  const w = clamp((0.5 * width) / columns, ACROSS.box, 150);
  const h = clamp((0.5 * height) / rows, DOWN.box, 130);
  tiers.toReversed().forEach(([spot], number) => {
    const [row, step] = [Math.floor(number / columns), number % columns];
    const column = row % 2 ? columns - 1 - step : step;
    Object.assign(spot, { w, h, x: 2 + w / 2 + (column * (width - 4 - w)) / (columns - 1), y: 4 + h / 2 + (row * (height - 16 - h)) / (rows - 1) });
  });
}

/** Links leave and reach a box side by side, in the order of where they lead. */
function lanesOf(routes, way, followed) {
  const weight = (route) => (followed[routes.indexOf(route)] ? 3 : 1);
  return routes.map((route) => {
    const [from, to] = [route[0], route.at(-1)];
    const isDown = way === "down" || (way === "folded" && from.y !== to.y);
    const [along, aside, long, broad] = isDown ? ["y", "x", "h", "w"] : ["x", "y", "w", "h"];
    const port = (end, next) => {
      const box = route.at(end);
      const sharing = routes.filter((other) => other.at(end) === box).sort((a, b) => a.at(next)[aside] - b.at(next)[aside]);
      const unit = box[broad] / sum(sharing.map(weight));
      const before = sum(sharing.slice(0, sharing.indexOf(route)).map(weight));
      return { room: unit * weight(route), shift: unit * (before + weight(route) / 2) - box[broad] / 2 };
    };
    const ports = [port(0, 1), port(-1, -2)];
    const room = Math.min(...ports.map((each) => each.room));
    // Lanes stay far enough apart for two figures for as long as the box allows.
    const apart = clamp(room / 4, Math.min(room / 2 - 2, 9), 34);
    const sign = Math.sign(to[along] - from[along]);
    const lane = (offset) => {
      const corners = route.flatMap((spot) => {
        const shift = offset + (spot === from ? ports[0].shift : spot === to ? ports[1].shift : 0);
        return [-1, 1].map((side) => [spot[along] + (side * sign * spot[long]) / 2, spot[aside] + shift]);
      });
      return path(curved(corners.slice(1, -1)).map((point) => (isDown ? point.toReversed() : point)));
    };
    return { apart, isDown, isFollowed: weight(route) > 1, call_offs: lane(-apart), shipments: lane(apart) };
  });
}

function curved(corners) {
  const steps = Array.from({ length: 24 }, (_, step) => (step + 1) / 24);
  return corners.flatMap(([x, y], at) => {
    const [fromX, fromY] = corners[at - 1] ?? [x, y];
    if (Math.abs(y - fromY) < 0.01) return [[x, y]];
    return steps.map((t) => [fromX + (x - fromX) * t, fromY + (y - fromY) * t * t * (3 - 2 * t)]);
  });
}

function path(points) {
  const reached = [0];
  for (let at = 1; at < points.length; at++) {
    reached.push(reached[at - 1] + Math.hypot(points[at][0] - points[at - 1][0], points[at][1] - points[at - 1][1]));
  }
  const length = reached.at(-1);
  const pointAt = (share) => {
    const at = Math.max(1, reached.findIndex((distance) => distance >= clamp(share, 0, 1) * length));
    const part = (share * length - reached[at - 1]) / (reached[at] - reached[at - 1]);
    return points[at].map((end, axis) => points[at - 1][axis] + part * (end - points[at - 1][axis]));
  };
  return { length, pointAt, d: `M${points.map((point) => point.map((value) => value.toFixed(1))).join("L")}` };
}
