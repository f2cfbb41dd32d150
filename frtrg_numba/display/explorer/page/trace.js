// A measured trace over the cut along the bias. Its three numbers mean what they do in a fit.

function addTraceControls({ trace }, changed) {
  const reach = (values) => Number(values.reduce((most, each) => Math.max(most, Math.abs(each)), 0).toPrecision(1)) || 1;
  const [offset, shift] = [reach(trace.conductance), reach(trace.microvolts) / 2];
  const controls = [
    ["scale", "", trace.scale, trace.scale / 100, 2 * trace.scale],
    ["offset", trace.unit, 0, -offset, offset],
    ["shift", "µV", 0, -shift, shift],
  ];
  for (const [name, unit, value, min, max] of controls) {
    const number = element("input", { type: "number", id: `trace-${name}`, step: "any", value });
    const slider = element("input", { type: "range", min, max, step: "any", value, ariaLabel: name });
    slider.oninput = () => {
      number.value = rounded(slider.valueAsNumber, 3);
      changed();
    };
    number.oninput = () => {
      slider.value = number.value;
      changed();
    };
    byId("trace-controls").append(element("label", {}, name, number, unit, slider));
  }
  byId("trace-name").textContent = trace.name;
  byId("trace").hidden = false;
}

function showsTrace({ sweep, variable }, direction) {
  return variable === "g_avg" && direction?.name === sweep.trace?.along;
}

function explainTrace(view) {
  byId("trace-hint").textContent = [view.x, view.y].some((direction) => showsTrace(view, direction))
    ? "The dots are (measured − offset)/scale, against the bias − shift."
    : `To see the trace, choose g_avg, and ${view.sweep.trace.along} as an axis.`;
}

function measuredLayers(view, direction) {
  if (!showsTrace(view, direction)) return [];
  const { sweep: { trace }, units } = view;
  const [scale, offset, shift] = ["scale", "offset", "shift"].map((name) => byId(`trace-${name}`).valueAsNumber);
  const look = trace.microvolts.length > 1000 ? { mode: "lines" } : { mode: "markers" };
  return [{
    name: "measured",
    x: trace.microvolts.map((v) => ((v - shift) / trace.microvoltsPerUnit) * units.factor(trace.along)),
    y: trace.conductance.map((g) => ((g - offset) / scale) * trace.unitSize * units.factor("g_avg")),
    marker: { size: 4, color: "#e08214" },
    line: { width: 1, color: "#e08214" },
    hoverinfo: "skip",
    ...look,
  }];
}
