// A map of the places in SVG, and curves by Plotly.

import { find } from "./page.js";

const NOMINAL_PIXELS = 480;
const LINES = ["#586672", "#0072b2"];

export const drawing = JSON.parse(find("#drawing")?.textContent ?? "null");

function shape(tag, attributes) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

/** Draws the places, and returns the element of each. */
export function drawMap() {
  const { view, land, outlines, points, radii } = drawing;
  const pixel = Math.max(view[2], view[3]) / NOMINAL_PIXELS;
  const places = points.map(([cx, cy], i) =>
    outlines[i] ? shape("path", { d: outlines[i] }) : shape("circle", { cx, cy, r: radii[i] * pixel }),
  );
  for (const place of places) place.append(shape("title", {}));
  const smallestLast = [...places.keys()].sort((a, b) => !outlines[a] - !outlines[b] || radii[b] - radii[a]);
  find("#map").setAttribute("viewBox", view.join(" "));
  find("#map").append(shape("path", { d: land, class: "land" }), ...smallestLast.map((i) => places[i]));
  return places;
}

export function colourMap(places, { colours, texts, legend }) {
  places.forEach((place, i) => {
    place.setAttribute("fill", colours[i]);
    place.firstChild.textContent = `${drawing.names[i]}: ${texts[i]}`;
  });
  const entries = legend.map(([colour, label]) => {
    const entry = Object.assign(document.createElement("li"), { textContent: label });
    entry.style.setProperty("--colour", colour);
    return entry;
  });
  find("#legend").replaceChildren(...entries);
}

export function drawCurves(x, curves, names = []) {
  const traces = curves.map((y, i) => ({ x, y, name: names[i], mode: "lines", line: { color: LINES[i] } }));
  const layout = {
    margin: { l: 55, r: 10, t: 10, b: 40 },
    separators: document.documentElement.lang === "pt" ? ",." : ".,",
    xaxis: { fixedrange: true, tickformat: typeof x[0] === "string" ? "%Y-%m-%d" : "", nticks: 4, title: { text: find("#curves").dataset.axis } },
    yaxis: { fixedrange: true, rangemode: "tozero", tickformat: ",~r", automargin: true },
    legend: { orientation: "h", y: 1.15 },
  };
  Plotly.react(find("#curves"), traces, layout, { displayModeBar: false, responsive: true });
}
