// Connects the controls to the plots.

class View {
  constructor(sweep) {
    Object.assign(this, { sweep, point: sweep.firstPoint, hasMap: sweep.directions.length > 1 });
    this.drawing = Promise.resolve();
    this.waiting = null;
  }

  readControls() {
    const { sweep } = this;
    [this.x, this.y] = ["x", "y"].map((id) => sweep.parameter(byId(id).value));
    this.variable = byId("variable").value;
    this.logarithmic = byId("colour").value === "log";
    this.dots = byId("dots").checked;
    this.units = new Units(sweep, byId("units").value);
  }

  /** Wishes that come faster than they can be drawn are merged. The body is busy until then. */
  redraw({ map = false, traceOnly = false } = {}) {
    document.body.ariaBusy = "true";
    if (this.waiting) {
      this.waiting.map ||= map;
      this.waiting.traceOnly &&= traceOnly;
      return this.drawing;
    }
    const wish = (this.waiting = { map, traceOnly });
    const draw = async () => {
      this.waiting = null;
      await (wish.traceOnly ? this.drawTrace() : this.draw(wish.map));
      document.body.ariaBusy = String(Boolean(this.waiting));
    };
    return (this.drawing = this.drawing.then(draw, draw));
  }

  async drawTrace() {
    const axis = ["x", "y"].find((id) => showsTrace(this, this[id]));
    if (axis) await drawCut(this, `cut-${axis}`, this[axis]);
  }

  async draw(map) {
    const fixed = this.sweep.parameters.filter((each) => each.dimension === null).map((each) => each.name);
    byId("fixed").textContent = [this.units.equations(fixed, this.point), this.sweep.conditions.join(", ")].filter(Boolean).join("; ");
    showReadout(this);
    if (this.sweep.trace) explainTrace(this);
    const drawn = [drawPeriod(this), drawCut(this, "cut-x", this.x)];
    if (this.hasMap) {
      drawn.push(drawCut(this, "cut-y", this.y));
      if (map) await drawMap(this);
      placeHairs(this);
    }
    await Promise.all(drawn);
  }

  choose(point) {
    this.point = point;
    this.redraw();
  }

  makeSliders() {
    const { sweep } = this;
    const shown = [this.x?.dimension, this.y?.dimension];
    const further = sweep.parameters.filter((each) => each.isAxis && !shown.includes(each.dimension));
    byId("sliders").replaceChildren(...further.map((axis) => this.slider(axis)));
  }

  slider({ name, dimension, values }) {
    const { sweep } = this;
    const value = sweep.place(this.point, dimension);
    const input = element("input", { type: "range", id: `slider-${name}`, min: 0, max: values.length - 1, value });
    const output = element("output", {}, this.units.text(name, this.point));
    input.oninput = () => {
      this.point = sweep.moved(this.point, dimension, input.valueAsNumber);
      output.textContent = this.units.text(name, this.point);
      this.redraw({ map: true });
    };
    return element("label", {}, name, input, output);
  }

  controlsChanged() {
    this.readControls();
    this.makeSliders();
    byId("hover").textContent = "";
    return this.redraw({ map: true });
  }
}

function fillControls(view) {
  const { sweep } = view;
  const offer = (id, names, chosen) => byId(id).replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
  const names = sweep.directions.map((each) => each.name);
  const x = sweep.trace && sweep.parameter(sweep.trace.along).isAxis ? sweep.trace.along : names[0];
  offer("variable", sweep.variables, "g_avg");
  offer("x", names, x);
  offer("y", view.hasMap ? names : [], names.find((name) => name !== x));
  byId("unit-choice").hidden = !sweep.knowsKondoTemperature;
  byId("dots").parentElement.hidden = !sweep.data.status.includes(INTERPOLATED);
  for (const id of ["variable", "colour", "units", "dots"]) byId(id).onchange = () => view.controlsChanged();
  for (const [id, other] of ["xy", "yx"]) {
    byId(id).onchange = () => {
      if (byId(id).value === byId(other).value) byId(other).value = view[id].name;
      view.controlsChanged();
    };
    byId(`save-${id}`).onclick = () => saveCut(view, view[id]);
  }
  if (sweep.trace) addTraceControls(sweep, () => view.redraw({ traceOnly: true }));
}

function listenToPlots(view) {
  for (const id of view.hasMap ? ["cut-x", "cut-y"] : ["cut-x"]) {
    byId(id).on("plotly_click", (event) => view.choose(event.points[0].customdata));
  }
  if (!view.hasMap) return;
  const map = byId("map");
  map.on("plotly_click", (event) => view.choose(pointOnMap(view, event)));
  map.on("plotly_hover", (event) => (byId("hover").textContent = hoverText(view, pointOnMap(view, event))));
  map.on("plotly_unhover", () => (byId("hover").textContent = ""));
  map.on("plotly_relayout", () => placeHairs(view));
}

async function main() {
  const sweep = await Sweep.load(JSON.parse(byId("sweep").textContent));
  const view = new View(sweep);
  if (sweep.title) document.title = byId("title").textContent = sweep.title;
  byId("notes").append(...sweep.notes.map((note) => element("li", {}, note)));
  document.body.classList.toggle("one-axis", !view.hasMap);
  fillControls(view);
  await view.controlsChanged();
  listenToPlots(view);
}

main().catch((error) => {
  byId("fixed").textContent = `This page cannot be shown (${error.message}). Copy it again, or use a newer browser.`;
  throw error;
});
