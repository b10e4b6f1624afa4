// General charts: lines, bands, points, bars and histograms, for one place at a time if need be.

const MAX_TABS = 8;
const MAX_NAMES_ACROSS = 15;

const translucent = (colour, opacity) =>
  colour + Math.round(255 * opacity).toString(16).padStart(2, "0");

const byPlace = (values) => values?.series !== undefined;

/** A mark's values as plain arrays, at one place. */
function markAt(mark, place) {
  const read = (values) =>
    values &&
    Array.from(mark.x, (_, i) => (byPlace(values) ? seriesValue(values, i, place) : values[i]));
  return { ...mark, x: read(mark.x), y: read(mark.y), low: read(mark.low), high: read(mark.high) };
}

function writePosition({ names, unit, label }, value) {
  if (names.length) return `${label} ${names[value]}`.trim();
  // A frame's own label has the day within a season, and the hour of a date.
  const frame = label === data.frames?.title ? data.frames.axis.indexOf(value) : -1;
  if (frame >= 0) return data.frames.labels[frame];
  if (unit !== "date") return `${label} ${writeNumber(value, unit)}`;
  const [year, month, day] = dateText(value).slice(0, 10).split("-").map(Number);
  const date = say("format.date", { year, day, month: data.messages["format.months"][month - 1] });
  return say("format.with_week", { date, week: epidemiologicalWeek(Math.floor(value)) });
}

/** As in clock.py: weeks start on Sunday, and belong to the year of their Wednesday. */
function epidemiologicalWeek(day) {
  const date = new Date(day * MILLISECONDS_A_DAY);
  date.setUTCDate(date.getUTCDate() + 3 - date.getUTCDay());
  return Math.floor((date - Date.UTC(date.getUTCFullYear(), 0)) / MILLISECONDS_A_DAY / 7) + 1;
}

function plotlyAxis({ label, unit, logarithmic, from_zero, names }, mostNames = Infinity) {
  const axis = { title: label, type: unit === "date" ? "date" : logarithmic ? "log" : "linear" };
  if (logarithmic) Object.assign(axis, { exponentformat: "power", minexponent: 4, minorloglabels: "complete" });
  if (from_zero) axis.rangemode = "tozero";
  if (unit === "percent") axis.tickformat = ",.6~p";
  if (!names.length) return axis;
  // Names stand at numbers, so that Plotly neither merges them nor takes them for dates.
  const step = Math.max(1, Math.ceil(names.length / mostNames));
  const tickvals = [...names.keys()].filter((i) => i % step === 0);
  return { ...axis, tickvals, ticktext: tickvals.map((i) => literal(names[i])), fixedrange: true };
}

function markTraces({ shape, x, y, low, high, colour, opacity }, { x: along, y: across, horizontal }) {
  const placed = (values, { unit }) => (unit === "date" ? values.map(dateText) : values);
  const [first, second] = horizontal ? ["y", "x"] : ["x", "y"];
  const at = placed(x, along);
  const through = (values) => ({ [first]: at, [second]: placed(values, across) });
  const color = translucent(colour, opacity);
  if (shape === "band") {
    const edge = { mode: "lines", line: { width: 0 } };
    const fill = { fill: horizontal ? "tonextx" : "tonexty", fillcolor: color };
    return [{ ...through(low), ...edge }, { ...through(high), ...edge, ...fill }];
  }
  const bar = { type: "bar", orientation: horizontal ? "h" : "v", marker: { color } };
  const styles = {
    line: { mode: "lines", line: { color, width: 2 } },
    joined: { mode: "lines+markers", line: { color, width: 2 } },
    dashes: { mode: "lines", line: { color, width: 1.5, dash: "dash" } },
    points: { mode: "markers", marker: { color, size: x.length < 200 ? 7 : 4 } },
    bars: bar,
    bins: bar,
  };
  const errors = low && {
    [horizontal ? "error_x" : "error_y"]: {
      array: y.map((value, i) => high[i] - value),
      arrayminus: y.map((value, i) => value - low[i]),
      color: data.colours.ink,
      thickness: 1.2,
      width: 3,
    },
  };
  return [{ ...through(y), ...styles[shape], ...errors }];
}

function ruleShape({ rule, unit }, side) {
  if (rule === null) return [];
  const [at, other] = [unit === "date" ? dateText(rule) : rule, side === "x" ? "y" : "x"];
  const ends = { [`${side}0`]: at, [`${side}1`]: at, [`${other}0`]: 0, [`${other}1`]: 1 };
  const line = { color: data.colours.ink, dash: "dash", width: 1 };
  return [{ type: "line", [`${other}ref`]: "paper", ...ends, line }];
}

function markSwatch({ shape, colour, opacity }) {
  const shapes = { line: "solid", joined: "solid", dashes: "dash", points: "dot" };
  return swatch(translucent(colour, opacity), shapes[shape] ?? "area");
}

function describeMarks(event, chart, marks, x) {
  const write = (value) =>
    chart.y.unit === "date" ? writePosition(chart.y, value) : writeNumber(value, chart.y.unit);
  const rows = marks.flatMap((mark) => {
    const i = mark.x.indexOf(x);
    if (i < 0 || Number.isNaN((mark.y ?? mark.low)[i])) return [];
    const range = mark.low && `${write(mark.low[i])} – ${write(mark.high[i])}`;
    const value = mark.y ? write(mark.y[i]) + (range ? ` (${range})` : "") : range;
    return [[markSwatch(mark), mark.label || chart.y.label, value]];
  });
  // Bars read in the order in which they stand, and other marks from the topmost down.
  tooltip.show(event, writePosition(chart.x, x), marks[0].shape === "bars" ? rows : rows.reverse());
}

function drawChart(figure, chart, place) {
  const [, node, legend] = figure.children;
  const { horizontal } = chart;
  const marks = chart.marks.map((mark) => markAt(mark, place));
  const has = (shape) => marks.some((mark) => mark.shape === shape);
  const along = plotlyAxis(chart.x, horizontal ? Infinity : MAX_NAMES_ACROSS);
  const across = plotlyAxis(chart.y);
  if (chart.x.unit === "season") along.tickvals = seasonTicks(Math.max(...marks.map(({ x }) => x.at(-1))));
  const [xSide, ySide] = horizontal ? "yx" : "xy";
  const rows = chart.x.names.length * Math.max(26, 15 * marks.length);
  node.style.height = horizontal ? `${80 + rows}px` : "";
  const traces = marks.flatMap((mark) =>
    markTraces(mark, chart).map((trace) => ({ ...trace, customdata: mark.x })),
  );
  plot(node, traces, {
    xaxis: horizontal ? { ...across, showgrid: true, zeroline: true } : along,
    yaxis: horizontal ? { ...along, autorange: "reversed", showgrid: false, zeroline: false } : across,
    hovermode: xSide,
    barmode: has("bins") ? "overlay" : "group",
    bargap: has("bins") ? 0.05 : 0.3,
    shapes: [...ruleShape(chart.x, xSide), ...ruleShape(chart.y, ySide)],
  });
  node.removeAllListeners("plotly_hover");
  node.on("plotly_hover", ({ event, points }) => describeMarks(event, chart, marks, points[0].customdata));
  const labelled = marks.filter(({ label }) => label);
  legend.replaceChildren(...labelled.map((mark) => element("li", {}, markSwatch(mark), mark.label)));
}

function mountCharts(section, { plots, grid }) {
  const find = (selector) => section.querySelector(selector);
  const figures = (grid ? plots : [{ label: "" }]).map(({ label }) =>
    element(
      "figure",
      {},
      element("h3", {}, label),
      element("div", { className: "plot" }),
      element("ul", { className: "legend" }),
    ),
  );
  let [shown, place] = [grid ? plots : plots.slice(0, 1), ALL_PLACES];
  const draw = () => shown.forEach((chart, i) => drawChart(figures[i], chart, place));
  const showOnly = (chart) => {
    shown = [chart];
    draw();
  };
  find(".figures").append(...figures);

  const local = plots.some(({ marks }) => marks.some(({ y, low }) => byPlace(y ?? low)));
  if (local && data.places.length > 1) {
    const menu = placeMenu((chosen) => {
      place = chosen;
      draw();
    });
    find(".tabs").after(menu);
  }
  if (grid || plots.length < 2) draw();
  else if (plots.length <= MAX_TABS) tabs(find(".tabs"), plots, showOnly);
  else {
    const options = plots.map(({ label }) => new Option(label));
    const onchange = ({ target }) => showOnly(plots[target.selectedIndex]);
    find(".tabs").append(element("select", { onchange, ariaLabel: say("page.measure") }, ...options));
    draw();
  }
}

/** A menu of places, which also follows the last click on the map or the table. */
function placeMenu(onChoose) {
  const { compare } = new Intl.Collator(data.language, { numeric: true });
  const order = [...data.places.keys()].sort((a, b) => compare(data.places[a], data.places[b]));
  const menu = element("select", { className: "places", ariaLabel: say("page.place") });
  menu.add(new Option(say("page.all_places"), ALL_PLACES));
  for (const place of order) menu.add(new Option(data.places[place], place));
  menu.onchange = () => onChoose(Number(menu.value));
  state.on("chosen", () => {
    menu.value = [...state.chosen.keys()].at(-1) ?? ALL_PLACES;
    menu.onchange();
  });
  return menu;
}
