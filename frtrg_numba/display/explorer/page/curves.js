// The cuts through the chosen point, and V(t), I(t) and G(t) there.

const CURVE = "#1f5fa8";
const CURVE_MARGIN = { l: 94, r: 18, t: 10, b: 50, autoexpand: false };
const CURVE_CONFIG = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };
const FLATTEST = 2e-3; // relative; finer detail is mostly numerical error, and would need long tick labels

function valueAxis(text, values, others) {
  const some = values.find(Number.isFinite) ?? 0;
  const include = [some * (1 - FLATTEST), some * (1 + FLATTEST)];
  return axisLayout(text, "linear", { autorangeoptions: { include }, minexponent: 2, ...others });
}

function drawCut(view, id, direction) {
  const { sweep, units, point, variable } = view;
  const points = sweep.cut(point, direction);
  const layer = (name, some, look) => ({
    name,
    x: units.values(direction.name, some),
    y: units.values(variable, some),
    customdata: some,
    mode: "markers",
    hoverinfo: "skip",
    ...look,
  });
  const mode = points.length < 40 ? "lines+markers" : "lines";
  const solved = view.dots ? points.filter((each) => sweep.isSolved(each)) : [];
  const layers = [
    ...measuredLayers(view, direction),
    layer("cut", points, { mode, line: { color: CURVE, simplify: false }, hoverinfo: "x+y" }),
    layer("solved", solved, { marker: { size: 4, color: "#000" } }),
    layer("missed", points.filter((each) => sweep.missed(each)), { marker: { symbol: "x", color: MISSED } }),
    layer("point", [point], { marker: { symbol: "circle-open", size: 10, color: "#000" } }),
  ];
  // A zoom along the cut outlasts a move to another cut. One across it would lose the curve.
  const along = view.zoomKey(id, direction.name, direction.isAxis || points[0]);
  const across = view.zoomKey(id, direction.name, points[0], variable);
  const layout = {
    xaxis: axisLayout(units.label(direction.name), direction.scale, { uirevision: along }),
    yaxis: valueAxis(units.label(variable), units.values(variable, [point]), { nticks: 5, uirevision: across }),
    margin: CURVE_MARGIN,
    hovermode: "x",
    showlegend: false,
  };
  return Plotly.react(id, layers.filter((each) => each.x.length), layout, CURVE_CONFIG);
}

async function drawPeriod(view) {
  const { sweep, units, point } = view;
  const names = ["voltage", ...(sweep.parameter("gate_depth") ? ["kondo_temperature"] : []), "current", "conductance"];
  const curves = await Promise.all(names.map((name) => sweep.overPeriod(name, point)));
  if (point !== view.point) return; // another has been chosen since
  const omega = sweep.value("drive_omega", point);
  const period = omega ? ((2 * Math.PI) / omega) * units.factor("t") : 1;
  const layout = {
    xaxis: axisLayout(omega ? units.label("t") : "time in periods", "linear", { anchor: `y${names.length}`, mirror: false }),
    margin: CURVE_MARGIN,
    showlegend: false,
  };
  const layers = names.map((name, row) => {
    const suffix = row ? row + 1 : "";
    const pitch = 1.035 / names.length;
    const domain = [(names.length - 1 - row) * pitch, Math.min(1, (names.length - row) * pitch - 0.035)];
    const { cycles, values } = curves[row];
    const y = values.map((value) => (sweep.isKnown(point) ? value * units.factor(name) : NaN));
    layout[`yaxis${suffix}`] = valueAxis(units.label(name), y, { domain, nticks: 4, mirror: false });
    return {
      name,
      x: cycles.map((cycle) => cycle * period),
      y,
      yaxis: `y${suffix}`,
      mode: "lines",
      line: { color: row >= names.length - 2 && !sweep.data.modes_converged[point] ? MISSED : CURVE, simplify: false },
    };
  });
  // Setting up the zoom of three plots would slow every click.
  await Plotly.react("curves", layers, layout, { ...CURVE_CONFIG, staticPlot: true });
}
