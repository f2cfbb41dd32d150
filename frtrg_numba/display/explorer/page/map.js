// The colour map, and the cross hairs on it.

const MAP_MARGIN = { l: 76, r: 108, t: 26, b: 50, autoexpand: false };
const MISSED = "#e5261f";
const MOST_DECADES = 6;

function axisLayout(text, type = "linear", others = {}) {
  const look = { zeroline: false, showline: true, mirror: true, linecolor: "#888", ticks: "outside" };
  // Else Plotly measures each tick label, which takes most of the time of a click.
  const unmeasured = { tickangle: 0, ticklabeloverflow: "allow" };
  return { title: { text, standoff: 8 }, type, exponentformat: "e", ...look, ...unmeasured, ...others };
}

function colouring({ sweep, units, variable, logarithmic }) {
  const factor = units.factor(variable);
  const { low, high, is_signed, saturates, sizes, negative } = sweep.colours[variable];
  const bar = { title: { text: units.label(variable), side: "right" }, thickness: 14, ticksuffix: "  ", exponentformat: "power" };
  if (!logarithmic || !sizes) {
    const colorscale = is_signed ? "RdBu" : "Viridis";
    return { of: (value) => value, colorscale, bar, min: low * factor, max: high * factor, saturates, isZero: !sizes };
  }
  const [least, max] = sizes.map((size) => Math.log10(size * factor));
  const min = Math.min(Math.max(least, max - MOST_DECADES), max - 0.01);
  const ticks = logarithmicTicks(min, max);
  Object.assign(bar, { tickvals: ticks.map(Math.log10), ticktext: ticks.map((tick) => `${rounded(tick, 2)}  `) });
  if (negative) bar.title.text = units.label(variable, (symbol) => `|${symbol}|`);
  return { of: (value) => Math.max(min, Math.log10(Math.abs(value))), colorscale: "Viridis", bar, min, max };
}

function logarithmicTicks(min, max) {
  const leading = max - min > 2.5 ? [1] : max - min > 1 ? [1, 2, 5] : [1, 2, 3, 4, 5, 6, 7, 8, 9];
  const ticks = [];
  for (let decade = Math.floor(min); decade <= max; decade++) ticks.push(...leading.map((digit) => digit * 10 ** decade));
  const inside = ticks.filter((tick) => min <= Math.log10(tick) && Math.log10(tick) <= max);
  return inside.length > 1 ? inside : [10 ** min, 10 ** max];
}

function markers({ units, x, y }, points, marker) {
  const places = { x: units.values(x.name, points), y: units.values(y.name, points) };
  return { type: "scatter", mode: "markers", hoverinfo: "skip", marker, ...places };
}

function gridLayers(view, colours) {
  const { sweep, units, point, x, y, variable } = view;
  const rows = sweep.line(point, y.dimension).map((each) => sweep.line(each, x.dimension));
  const cells = {
    type: "heatmap",
    x: units.values(x.name, rows[0]),
    y: units.values(y.name, rows.map((row) => row[0])),
  };
  const [values, factor] = [sweep.data[variable], units.factor(variable)];
  const z = rows.map((row) => row.map((each) => colours.of(values[each] * factor)));
  const { colorscale, min: zmin, max: zmax, bar: colorbar } = colours;
  const layers = [{ ...cells, z, colorscale, zmin, zmax, colorbar, hoverinfo: "none" }];
  if (rows.some((row) => row.some((each) => sweep.missed(each)))) {
    const veil = rows.map((row) => row.map((each) => (sweep.missed(each) ? 1 : NaN)));
    const look = { colorscale: [[0, MISSED], [1, MISSED]], opacity: 0.5, showscale: false };
    layers.push({ ...cells, z: veil, hoverinfo: "skip", ...look });
  }
  return layers;
}

function listLayers(view, colours, points) {
  const { sweep, units, variable } = view;
  const { colorscale, min: cmin, max: cmax, bar: colorbar } = colours;
  const color = units.values(variable, points).map(colours.of);
  const coloured = markers(view, points, { size: 11, color, colorscale, cmin, cmax, colorbar });
  return [
    { ...coloured, hoverinfo: "none", customdata: points },
    markers(view, points.filter((each) => !sweep.isKnown(each)), { size: 11, color: "#bbb" }),
    markers(view, points.filter((each) => sweep.missed(each)), { symbol: "x", color: MISSED }),
  ];
}

/** Of the cells, in Plotly's terms. It would leave a margin around any markers. */
function outerEdges(units, { name, scale, values }) {
  const at = values.map((value) => value * units.factor(name)).map(scale === "log" ? Math.log10 : Number);
  return [1.5 * at[0] - 0.5 * (at[1] ?? at[0] + 1), 1.5 * at.at(-1) - 0.5 * (at.at(-2) ?? at[0] - 1)];
}

/** Plotly's own ways to zoom out go back to the ranges of whatever was drawn first. */
function mapConfig(view) {
  const whole = { name: "whole", title: "Zoom out", icon: Plotly.Icons.home, click: () => view.zoomOut("map", view.point) };
  const modeBarButtons = [["zoom2d", "pan2d", whole, "toImage"]];
  return { responsive: true, displaylogo: false, doubleClick: false, showTips: false, modeBarButtons };
}

async function drawMap(view) {
  const { sweep, units, point, x, y } = view;
  const [colours, points, isGrid] = [colouring(view), sweep.plane(point, x, y), x.isAxis && y.isAxis];
  const layers = isGrid ? gridLayers(view, colours) : listLayers(view, colours, points);
  const solved = points.filter((each) => sweep.isSolved(each));
  const dots = view.dots && solved.length < points.length;
  if (dots) layers.push(markers(view, solved, { size: 3, color: "#fff", line: { width: 0.5, color: "#000" } }));
  byId("legend").textContent = [
    "Click for the cuts, and step with the arrow keys. Drag to zoom, and double-click to zoom out.",
    colours.isZero && `${view.variable} is zero everywhere${view.logarithmic ? ", so it has no logarithm" : ""}.`,
    colours.saturates && "The highest 1% share the brightest colour.",
    points.some((each) => sweep.missed(each)) && "Red points missed their tolerance.",
    points.some((each) => !sweep.isKnown(each)) && "Grey ones have no value.",
    view.dots && !dots && "All these points are solved.",
  ].filter(Boolean).join(" ");
  const axis = (direction) =>
    axisLayout(units.label(direction.name), direction.scale, {
      uirevision: view.zoomKey("map", x.name, y.name),
      ...(isGrid && { showgrid: false, range: outerEdges(units, direction) }),
    });
  const layout = { xaxis: axis(x), yaxis: axis(y), margin: MAP_MARGIN, showlegend: false };
  view.mapConfig ??= mapConfig(view); // Plotly starts anew if it gets another
  await Plotly.react("map", layers, { ...layout, plot_bgcolor: isGrid ? "#ccc" : "#fff" }, view.mapConfig);
}

function pointAt({ sweep, point, x, y }, event) {
  const [{ customdata, pointNumber }] = event.points;
  if (customdata !== undefined) return customdata;
  return sweep.moved(sweep.moved(point, y.dimension, pointNumber[0]), x.dimension, pointNumber[1]);
}

/** They lie above the plot, so that a click need not draw the map again. */
function placeHairs({ units, point, x, y }) {
  const { xaxis, yaxis } = byId("map").layout;
  const share = ({ range: [from, to], type }, value) => ((type === "log" ? Math.log10(value) : value) - from) / (to - from);
  const [across, up] = [share(xaxis, units.value(x.name, point)), share(yaxis, units.value(y.name, point))];
  const { l, r, t, b } = MAP_MARGIN;
  const between = (start, end, part) => `calc(${start}px + (100% - ${start + end}px) * ${part})`;
  Object.assign(byId("hair-x").style, { left: `${l}px`, right: `${r}px`, height: "1px", bottom: between(b, t, up) });
  Object.assign(byId("hair-y").style, { top: `${t}px`, bottom: `${b}px`, width: "1px", left: between(l, r, across) });
  byId("hair-x").hidden = !(0 <= up && up <= 1);
  byId("hair-y").hidden = !(0 <= across && across <= 1);
}
