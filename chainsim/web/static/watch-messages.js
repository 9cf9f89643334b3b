// The call-offs and shipments that are under way in a period.

import { sum } from "./page.js";
import { clamp, eased, label, set, svg, textWidth } from "./watch-svg.js";

const LEAST_TEXT = 11;
/** A message that takes no time crosses in this much of its period, and waits at the far end. */
const CROSSING = 0.4;
const FADE = 0.15;

/** Return a function that draws a period's messages into `layer`, and returns what moves them within it. */
export function messageDrawer(layer, run, { boxes, lanes }, scales, shared) {
  const all = run.links.flatMap((link, number) => {
    const [supplier, customer] = [run.nodes[link.supplier], run.nodes[link.customer]];
    const stage = customer.kind === "stage" && link.units === 1 ? customer : supplier;
    const most = customer.kind === "stage" ? link.units * scales.order(customer) : scales.order(supplier);
    const { apart, isDown, isFollowed } = lanes[number];
    return ["shipments", "call_offs"].flatMap((kind) =>
      link[kind]
        .filter(([, , quantity]) => quantity || (isFollowed && apart > 12))
        .map(([sent, arrives, quantity]) => {
          const [lane, text] = [lanes[number][kind], scales.write(stage, quantity)];
          const [bulk, slot] = [Math.sqrt(Math.min(1, Math.abs(quantity) / most)), lane.length / Math.max(1, arrives - sent)];
          return { number, stage, kind, lane, apart, isDown, isFollowed, sent, arrives, quantity, text, bulk, slot };
        }),
    );
  });
  // One size for the largest, so that equal quantities look equal on every link of every run.
  const room = ({ apart, slot, isDown, text }) =>
    isDown ? Math.min((slot - 3) / 1.4, (2 * apart - 4) / breadthOf(text)) : Math.min((slot - 8) / breadthOf(text), (2 * apart - 4) / 1.4);
  const rooms = all.filter((message) => message.isFollowed).map(room).sort((a, b) => a - b);
  shared.messageSize = Math.min(shared.messageSize, clamp(rooms[Math.floor(rooms.length / 4)] ?? 32, LEAST_TEXT + 1, 32));
  return (period) => {
    const underWay = all.filter(({ sent, arrives }) => sent <= period && (period < arrives || period === sent));
    const move = draw(layer, underWay, boxes, shared.messageSize, period);
    layer.append(...lanes.flatMap((_, number) => total(underWay, number, boxes, scales)));
    return move;
  };
}

const breadthOf = (text) => Math.max(textWidth(text, 1) + 0.55, 1.4);

function draw(layer, messages, boxes, most, period) {
  // Each starts as a dot. Where they crowd, the followed stages' and then the largest get their figures.
  for (const message of messages) {
    const side = Math.min(5 + 7 * message.bulk, Math.max(3, message.slot - 2));
    Object.assign(message, { size: 0, w: side, h: side });
    [message.x, message.y] = placeOf(message, period + 0.5);
  }
  messages.sort((a, b) => b.isFollowed - a.isFollowed || b.bulk - a.bulk);
  for (const message of messages) {
    const others = messages.filter((other) => other !== message && (other.size || other.isFollowed || !message.isFollowed));
    enlarge(message, period + 0.5, most, [...boxes, ...others]);
  }
  const marks = messages.map(mark);
  layer.replaceChildren(...marks.toReversed());

  return (time) =>
    messages.forEach((message, at) => {
      const end = Math.max(message.arrives, message.sent + 1);
      const opacity = eased(time - message.sent, 0, FADE) * eased(end - time, 0, FADE);
      set(marks[at], { transform: `translate(${placeOf(message, time)})`, opacity });
    });
}

/** Below a lane whose shipments are too many for their figures, write their sum if there is room. */
function total(messages, link, boxes, scales) {
  const own = messages.filter(({ number, kind }) => number === link && kind === "shipments");
  if (own.length < 2 || own.every(({ size }) => size) || !own[0].isFollowed || own[0].isDown) return [];
  const text = `${scales.write(own[0].stage, sum(own.map(({ quantity }) => quantity)))} in all`;
  const [x, y] = own[0].lane.pointAt(0.5);
  const spot = { x, y: y + 24, w: textWidth(text, 14), h: 16 };
  return isClear(spot, [...boxes, ...messages]) ? [label("caption", text, spot.x, spot.y, 14)] : [];
}

const isClear = ({ x, y, w, h }, taken) =>
  taken.every((other) => Math.abs(other.x - x) >= (other.w + w) / 2 + 1.5 || Math.abs(other.y - y) >= (other.h + h) / 2 + 1.5);

function placeOf({ kind, lane, sent, arrives, isDown, w, h }, time) {
  const atTheDoor = Math.max(0.5, 1 - ((isDown ? h : w) / 2 + 5) / lane.length);
  const share = sent === arrives ? atTheDoor * eased(time - sent, 0, CROSSING) : Math.min(1, (time - sent) / (arrives - sent));
  return lane.pointAt(kind === "shipments" ? share : 1 - share);
}

/** Give a message the size of its quantity, or the nearest below that covers nothing. */
function enlarge(message, time, most, taken) {
  const least = clamp(0.4 * most, LEAST_TEXT, 13);
  for (let size = least + (most - least) * message.bulk * (message.isFollowed ? 1 : 0.5); size >= LEAST_TEXT - 1; size--) {
    const tip = message.kind === "call_offs" ? 0.2 : 0;
    const [w, h] = [size * (breadthOf(message.text) + (message.isDown ? 0 : tip)), size * (1.4 + (message.isDown ? tip : 0))];
    const [x, y] = placeOf({ ...message, w, h }, time);
    if (isClear({ x, y, w, h }, taken)) return Object.assign(message, { size, x, y, w, h });
  }
}

function mark({ number, kind, lane, sent, quantity, text, size, w, h, isDown, isFollowed }) {
  const look = `${kind === "shipments" ? "shipment" : "call-off"}.${isFollowed ? "" : "aside"}.${quantity < 0 ? "negative" : quantity ? "" : "nothing"}`;
  const [x, y] = [w / 2, h / 2];
  // A call-off is a tag that points the way it goes, and a shipment a crate.
  const way = lane.pointAt(0)[0] < lane.pointAt(1)[0] ? 1 : -1;
  const tip = size ? 0.36 * size : x;
  const tag = isDown ? [[0, -y], [x, tip - y], [x, y], [-x, y], [-x, tip - y]] : [[-x, 0], [tip - x, -y], [x, -y], [x, y], [tip - x, y]].map(([a, b]) => [way * a, b]);
  const isTag = kind === "call_offs";
  return svg(
    `g.${look}`,
    { "data-link": number, "data-sent": sent },
    svg("title", {}, text),
    isTag ? svg("polygon", { points: tag.join(" ") }) : svg("rect", { x: -x, y: -y, width: w, height: h, rx: 0.16 * h }),
    size > 0 && label("", text, isTag && !isDown ? (way * tip) / 3 : 0, isTag && isDown ? tip / 3 : 0, size),
  );
}
