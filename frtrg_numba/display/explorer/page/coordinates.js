// Choosing the point without a mouse: a field for each coordinate, sliders, and the arrow keys.

const ARROWS = { ArrowLeft: ["x", -1], ArrowRight: ["x", 1], ArrowDown: ["y", -1], ArrowUp: ["y", 1] };

class Coordinates {
  /** An axis that no plot runs along also gets a slider. */
  constructor(view) {
    this.view = view;
    this.complaints = new Complaints("coordinate-complaint", "The point has not moved.");
    this.controls = view.sweep.directions.map((direction) => this.controlFor(direction));
    byId("coordinates").replaceChildren(...this.controls.map((each) => each.label));
  }

  controlFor(direction) {
    const { view, complaints } = this;
    const { name, dimension, values, isAxis } = direction;
    const take = (value) => view.choose(this.nearest(direction, value));
    const step = (by) => view.step(direction, by);
    const field = new NumberField({ id: `at-${name}`, name, complaints, take, step, event: "change" });
    const label = element("label", {}, name, field.input, view.units.unit(name));
    if (!isAxis || view.shows(dimension)) return { direction, field, label };
    const slider = element("input", { type: "range", id: `slider-${name}`, min: 0, max: values.length - 1, ariaLabel: name });
    slider.oninput = () => view.choose(view.sweep.moved(view.point, dimension, slider.valueAsNumber));
    label.append(slider);
    return { direction, field, label, slider };
  }

  /** In a list, a point of the present cut wins over others that are as near. */
  nearest(direction, wanted) {
    const { sweep, units, point } = this.view;
    const points = [point, ...sweep.cut(point, direction), ...sweep.line(point, direction.dimension)];
    const values = units.values(direction.name, points);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = 1e-3 * Math.max(-low, high); // for a value that was typed with few digits
    if (wanted < low - margin || wanted > high + margin) {
      throw new RangeError(`must be from ${rounded(low, 6)} to ${rounded(high, 6)}.`);
    }
    const distances = values.map((value) => Math.abs(value - wanted));
    return points[distances.indexOf(Math.min(...distances))];
  }

  show() {
    const { sweep, units, point } = this.view;
    for (const { direction: { name, dimension }, field, slider } of this.controls) {
      field.show(rounded(units.value(name, point), 6));
      if (!slider) continue;
      slider.value = sweep.place(point, dimension);
      slider.setAttribute("aria-valuetext", units.text(name, point));
    }
  }
}

/** On a cut, left and right run along it, and up and down go to the next cut. */
function listenToArrows(view, id) {
  byId(id).onkeydown = (event) => {
    if (!(event.key in ARROWS) || event.altKey || event.ctrlKey || event.metaKey) return;
    const [axis, by] = ARROWS[event.key];
    const direction = view[id === "cut-y" ? { x: "y", y: "x" }[axis] : axis];
    if (!direction) return;
    event.preventDefault();
    view.step(direction, by);
  };
}
