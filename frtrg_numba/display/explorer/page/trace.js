// A measured trace over the cut along the bias. Its three numbers mean what they do in a fit.

const STEPS_OF_A_SLIDER = 250; // about; an arrow key in its field moves it by one

/** `view.overlay` holds the last good value of each. */
function addTraceControls(view) {
  const { trace } = view.sweep;
  const reach = (values) => Number(values.reduce((most, each) => Math.max(most, Math.abs(each)), 0).toPrecision(1)) || 1;
  const [offset, shift] = [reach(trace.conductance), reach(trace.microvolts) / 2];
  const controls = [
    ["scale", "", trace.scale / 100, 2 * trace.scale],
    ["offset", trace.unit, -offset, offset],
    ["shift", "µV", -shift, shift],
  ];
  const complaints = new Complaints("trace-complaint", "The trace stays as it was.");
  view.overlay = { scale: trace.scale, offset: 0, shift: 0 };
  for (const [name, unit, min, max] of controls) {
    const increment = 10 ** Math.round(Math.log10((max - min) / STEPS_OF_A_SLIDER));
    const slider = element("input", { type: "range", min, max, step: "any", value: view.overlay[name], ariaLabel: name });
    const take = (value) => {
      if (name === "scale" && !value) throw new RangeError("cannot be 0, since the trace is divided by it.");
      view.overlay[name] = slider.value = value;
      view.redraw({ traceOnly: true });
    };
    const enter = (value) => {
      const text = rounded(Math.round(value / increment) * increment, 12);
      if (name === "scale" && !Number(text)) return;
      field.show(text);
      take(Number(text));
    };
    const step = (by) => enter(view.overlay[name] + by * increment);
    const field = new NumberField({ id: `trace-${name}`, name, complaints, take, step, event: "input" });
    field.show(view.overlay[name]);
    slider.oninput = () => enter(slider.valueAsNumber);
    byId("trace-controls").append(element("label", {}, name, field.input, unit, slider));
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
  const { sweep: { trace }, units, overlay: { scale, offset, shift } } = view;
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
