// Line charts, drawn by Plotly. It is large, so it is fetched only when a chart comes into view.

import { el } from "./page.js";

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "triangle-left", "triangle-right"];
const MARKS = [..."●■◆▲▼✚◀▶"];
let loading;

/** Return the library, loaded once. */
export function plotly() {
  return (loading ??= new Promise((resolve, reject) => {
    const onerror = () => {
      loading = null;
      reject(new Error("The charts could not be fetched."));
    };
    document.head.append(el("script", { src: "/static/plotly.js", onload: () => resolve(window.Plotly), onerror }));
  }));
}

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/** Return our look as a Plotly layout. Its template styles every axis. */
export function layout() {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 0.75 * rem(), color: "#566370" };
  const axis = { fixedrange: true, gridcolor: "#ebe7dd", zerolinecolor: "#8a939b", ticklabelstandoff: 3 };
  return {
    font,
    showlegend: false,
    dragmode: false,
    hovermode: "x",
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    template: { layout: { xaxis: { ...axis, showgrid: false, zeroline: false }, yaxis: { ...axis, hoverformat: ",.4~r" } } },
  };
}

/** A series' look is a class, so that its colour stands once, in the style sheet. */
export function colour(look) {
  const probe = document.body.appendChild(el(`span.key.${look}`));
  const found = getComputedStyle(probe).color;
  probe.remove();
  return found;
}

/** Whether one line would hide the other. */
export const isSameLine = (a, b) => a.length === b.length && a.every((value, at) => Math.abs(value - b[at]) <= 1e-5 * Math.abs(value));

function trace({ values, look, filled, steps, marked }, place) {
  const [color, dotted] = [colour(look), look === "dotted"];
  return {
    x0: 1,
    y: values,
    hoverinfo: "x+y",
    mode: marked || values.length === 1 ? "lines+markers" : "lines",
    line: { color, width: (dotted ? 0.11 : 0.16) * rem(), dash: dotted ? "dot" : "solid", shape: steps ? "hvh" : "linear" },
    marker: { color, size: 0.5 * rem(), symbol: SYMBOLS[place], maxdisplayed: 7 },
    ...(filled && { fill: "tozeroy", fillcolor: color.replace("rgb", "rgba").replace(")", ", .16)") }),
  };
}

/** Draw into a frame, at the size that the page gives it. */
async function draw(frame, series, [low, high], weeks) {
  const library = await plotly();
  const [width, height, unit] = [frame.clientWidth, frame.clientHeight, rem()];
  if (!width) return;
  const spare = 0.02 * (high - low);
  const own = {
    width,
    height,
    margin: { l: 2.6 * unit, r: 0.6 * unit, t: 0.4 * unit, b: 1.4 * unit },
    xaxis: { range: [0.9, Math.max(weeks, 2) + 0.1], tickangle: 0, nticks: Math.ceil(width / unit / 4), ...(weeks < 9 && { dtick: 1 }) },
    yaxis: { range: [low - spare, high + spare], nticks: Math.min(Math.max(Math.round(height / unit / 1.8), 4), 8) },
    annotations: [{ text: "Week", showarrow: false, xref: "paper", yref: "paper", x: 0, y: 0, xanchor: "right", yanchor: "top", xshift: -0.3 * unit, yshift: -0.15 * unit }],
  };
  const options = { displayModeBar: false, staticPlot: !matchMedia("(hover: hover)").matches };
  await library.react(frame.firstChild, series.map(trace), { ...layout(), ...own }, options);
}

/**
 * Each series has `values` by week, a `look` (a class), and is perhaps `filled`, in `steps` or `marked`.
 * The axes cover the data, unless `scale` and `weeks` say otherwise.
 */
export function chart(label, series, { scale, weeks } = {}) {
  const values = series.flatMap((each) => each.values);
  scale ??= [Math.min(0, ...values), 1.1 * Math.max(1, ...values)];
  weeks ??= Math.max(...series.map((each) => each.values.length));
  const frame = el("div.chart", { role: "img", "aria-label": label }, el("div"));
  // One chart a task, so that the page answers a key between them.
  const redraw = () => setTimeout(() => draw(frame, series, scale, weeks).catch((error) => frame.firstChild.replaceChildren(error.message)));
  const watcher = new IntersectionObserver((seen) => {
    if (!seen.some((each) => each.isIntersecting)) return;
    watcher.disconnect();
    new ResizeObserver(redraw).observe(frame);
  });
  watcher.observe(frame);
  return frame;
}

/** Name lines: each entry is [look, words]. */
export function legend(entries, { marked } = {}) {
  const key = (look, place) => el(`span.key.${look}`, { "aria-hidden": "true", "data-mark": marked && look !== "dotted" ? MARKS[place] : "" });
  return el("ul.legend", entries.map(([look, words], place) => el("li", key(look, place), words)));
}
