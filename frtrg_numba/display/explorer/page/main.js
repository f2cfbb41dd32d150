// Connects the controls to the plots.

class View {
  constructor(sweep) {
    Object.assign(this, { sweep, point: sweep.firstPoint, hasMap: sweep.directions.length > 1 });
    this.drawing = Promise.resolve();
    this.waiting = null;
    this.zoomsOut = { map: 0, "cut-x": 0, "cut-y": 0 };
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
    showPhrases("fixed", this.units.equations(fixed, this.point), this.sweep.conditions);
    showReadout(this);
    if (this.sweep.trace) explainTrace(this);
    const drawn = [this.sweep.isDriven && drawPeriod(this), drawCut(this, "cut-x", this.x)];
    if (this.hasMap) {
      drawn.push(drawCut(this, "cut-y", this.y));
      if (map) await drawMap(this);
      placeHairs(this);
    }
    await Promise.all(drawn);
  }

  shows(dimension) {
    return [this.x?.dimension, this.y?.dimension].includes(dimension);
  }

  choose(point) {
    const moves = (dimension) => this.sweep.place(point, dimension) !== this.sweep.place(this.point, dimension);
    const map = this.sweep.shape.some((_, dimension) => !this.shows(dimension) && moves(dimension));
    this.point = point;
    this.coordinates.show();
    this.redraw({ map });
  }

  /** To the next point of the cut. */
  step(direction, by) {
    const points = this.sweep.cut(this.point, direction);
    this.choose(points[points.indexOf(this.point) + by] ?? this.point);
  }

  /** Plotly keeps a zoom for as long as this stays the same. */
  zoomKey(id, ...shown) {
    return [this.zoomsOut[id], this.units.system, ...shown].join();
  }

  zoomOut(id, point) {
    this.zoomsOut[id]++;
    this.choose(point);
    this.redraw({ map: id === "map" });
  }

  controlsChanged() {
    this.readControls();
    this.coordinates = new Coordinates(this);
    this.coordinates.show();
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
  if (sweep.trace) addTraceControls(view);
}

/** A click acts at once. If a second one follows, the point from before both comes back. */
function listenToDoubleClicks(view, id) {
  let presses = [];
  const zoomOut = () => setTimeout(() => view.zoomOut(id, presses[0].point)); // after Plotly's click
  const press = ({ pointerType }) => {
    presses = [...presses.slice(-1), { point: view.point, pointerType }];
    byId(id).focus({ preventScroll: true, focusVisible: false });
  };
  byId(id).addEventListener("pointerdown", press, true);
  // The browser counts clicks by when they were made. Plotly would miss one while it is drawing.
  byId(id).addEventListener("mousedown", ({ detail }) => detail > 1 && addEventListener("mouseup", zoomOut, { once: true, capture: true }), true);
  byId(id).on("plotly_doubleclick", () => presses[0].pointerType === "touch" && zoomOut());
}

function showHeaderAndFooter({ title, isDriven, notes, limits }) {
  document.title = byId("title").textContent = title || (isDriven ? "Driven Kondo dot" : "Kondo dot");
  byId("notes").append(...notes.map((note) => element("li", {}, note)));
  byId("chief-limit").textContent = limits[0];
  byId("limit-list").append(...limits.map((limit) => element("li", {}, limit)));
  byId("caveat").hidden = byId("limits").hidden = false;
  byId("to-limits").onclick = (event) => {
    event.preventDefault(); // in a notebook, the link would load the notebook's own address
    byId("limits").scrollIntoView();
  };
}

function listenToPlots(view) {
  for (const id of view.hasMap ? ["map", "cut-x", "cut-y"] : ["cut-x"]) {
    byId(id).on("plotly_click", (event) => view.choose(pointAt(view, event)));
    listenToDoubleClicks(view, id);
    listenToArrows(view, id);
  }
  if (!view.hasMap) return;
  const map = byId("map");
  map.on("plotly_hover", (event) => showHover(view, pointAt(view, event)));
  map.on("plotly_unhover", () => (byId("hover").textContent = ""));
  map.on("plotly_relayout", () => placeHairs(view));
}

async function main() {
  const sweep = await Sweep.load(JSON.parse(byId("sweep").textContent));
  const view = new View(sweep);
  showHeaderAndFooter(sweep);
  document.body.classList.toggle("undriven", !sweep.isDriven);
  document.body.classList.toggle("with-trace", Boolean(sweep.trace));
  document.body.classList.toggle("one-axis", !view.hasMap);
  fillControls(view);
  await view.controlsChanged();
  listenToPlots(view);
}

main().catch((error) => {
  byId("fixed").textContent = `This page cannot be shown (${error.message}). Copy it again, or use a newer browser.`;
  throw error;
});
