// Orders, stock and the frequency response. They share one Plotly figure, which redraws in a third of the time of three.

import { colour, layout, plotly } from "./chart.js";

const PANELS = [
  { key: "order", title: "Orders, and demand (dotted)", axis: "", along: "Period" },
  { key: "net_stock", title: "Net stock", axis: "2", along: "Period" },
  { key: "frequency", title: "Frequency response of orders", axis: "3", along: "Frequency, radians a period" },
];
const WIDE = [[[0, 1], [0.58, 1]], [[0, 0.47], [0, 0.42]], [[0.54, 1], [0, 0.42]]];
const STACKED = [[[0, 1], [0.75, 1]], [[0, 1], [0.375, 0.625]], [[0, 1], [0, 0.25]]];
const HALVES = [WIDE[0], [[0, 1], [0, 0.42]]];
const colours = [];

function lines(outcome, panel, only, pinned) {
  return outcome.stages.map((stage, place) => ({
    ...(panel.key === "frequency" ? { x: outcome.frequencies } : { x0: 1 }),
    y: (!only || stage.name === only ? stage[panel.key] : null) ?? [],
    xaxis: `x${panel.axis}`,
    yaxis: `y${panel.axis}`,
    mode: "lines",
    hoverinfo: pinned ? "skip" : "x+y",
    opacity: pinned ? 0.55 : 1,
    line: { color: (colours[place] ??= colour(`role-${place}`)), width: pinned ? 1.5 : 2.5, dash: pinned ? "dash" : "solid" },
  }));
}

/** `only` names the one stage to draw, where all would be a tangle. */
export async function draw(frame, outcome, pinned, only) {
  const library = await plotly();
  const panels = outcome.no_frequency && !(pinned && !pinned.no_frequency) ? PANELS.slice(0, 2) : PANELS;
  const places = panels.length < 3 ? HALVES : frame.clientWidth > 600 ? WIDE : STACKED;
  const dotted = { mode: "lines", hoverinfo: "skip", line: { color: "#17232e", width: 1.5, dash: "dot" } };
  const traces = panels.flatMap((panel) => [...(pinned ? lines(pinned, panel, only, true) : []), ...lines(outcome, panel, only)]);
  traces.push({ ...dotted, x0: 1, y: (outcome.stages.find(({ name }) => name === only) ?? outcome.stages[0]).demand });
  if (panels[2]) traces.push({ ...dotted, x: [0, Math.PI], y: [1, 1], xaxis: "x3", yaxis: "y3" });

  const own = layout();
  const size = own.font.size;
  Object.assign(own, { width: frame.clientWidth, height: frame.clientHeight, margin: { l: 4 * size, r: size, t: 2.2 * size, b: 3.4 * size } });
  own.annotations = panels.map(({ title, axis, along, key }, place) => {
    const [across, up] = places[place];
    own[`xaxis${axis}`] = { domain: across, anchor: `y${axis}`, title: { text: along, standoff: 2, font: { size } } };
    own[`yaxis${axis}`] = { domain: up, anchor: `x${axis}`, nticks: 6, ...(key === "frequency" && { rangemode: "tozero" }) };
    const font = { size: 1.2 * size, color: "#17232e", weight: 650 };
    return { text: title, font, showarrow: false, xref: "paper", yref: "paper", x: across[0], y: up[1], xanchor: "left", yanchor: "bottom" };
  });
  await library.react(frame.firstChild, traces, own, { displayModeBar: false });
}
