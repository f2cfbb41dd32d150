// The sweep: its points, numbered in C order, and the lines and planes through them.

const [SOLVED, INTERPOLATED] = [1, 3]; // as in the variable status

const cyclesIn = (steps) => Array.from({ length: steps + 1 }, (_, step) => step / steps - 0.5);

class Sweep {
  static async load(contents) {
    const sweep = Object.assign(new Sweep(), contents);
    sweep.size = sweep.shape.reduce((a, b) => a * b);
    sweep.strides = sweep.shape.map((_, d) => sweep.shape.slice(d + 1).reduce((a, b) => a * b, 1));
    sweep.data = Object.fromEntries(sweep.rows.map((name) => [name, new Float32Array(sweep.size)]));
    let start = 0;
    for (const block of sweep.blocks) [block.start, start] = [start, start + block.count];
    await Promise.all(
      sweep.blocks.map(async (block) => {
        const rows = await unpackValues(block.values, block.count);
        sweep.rows.forEach((name, row) => sweep.data[name].set(rows[row], block.start));
      }),
    );
    return sweep;
  }

  parameter(name) {
    return this.parameters.find((each) => each.name === name);
  }

  /** What a plot can run along. In a plain list, the parameters say more than the numbers. */
  get directions() {
    const varying = this.parameters.filter((each) => each.dimension !== null);
    const named = varying.filter((each) => each.name !== "point");
    if (this.shape.length > 1 || !named.length) return varying;
    return named.length === 1 ? named : [...named, this.parameter("point")];
  }

  place(point, dimension) {
    return Math.floor(point / this.strides[dimension]) % this.shape[dimension];
  }

  moved(point, dimension, place) {
    return point + (place - this.place(point, dimension)) * this.strides[dimension];
  }

  /** Of a variable or a parameter, in theory units. */
  value(name, point) {
    if (name in this.data) return this.data[name][point];
    const { dimension, values } = this.parameter(name);
    return values[dimension === null ? 0 : this.place(point, dimension)];
  }

  line(point, dimension) {
    return Array.from({ length: this.shape[dimension] }, (_, place) => this.moved(point, dimension, place));
  }

  plane(point, x, y) {
    const across = this.line(point, x.dimension);
    return x.dimension === y.dimension ? across : across.flatMap((each) => this.line(each, y.dimension));
  }

  /** The points that differ from this one in `direction` alone. */
  cut(point, direction) {
    const line = this.line(point, direction.dimension);
    if (direction.isAxis) return line;
    const others = this.parameters.filter(
      (each) => each.dimension === direction.dimension && !each.isAxis && each !== direction,
    );
    return line
      .filter((each) => others.every(({ name }) => this.value(name, each) === this.value(name, point)))
      .sort((a, b) => this.value(direction.name, a) - this.value(direction.name, b));
  }

  isKnown(point) {
    return this.data.status[point] === SOLVED || this.data.status[point] === INTERPOLATED;
  }

  isSolved(point) {
    return this.data.status[point] === SOLVED;
  }

  missed(point) {
    return this.isKnown(point) && !this.data.converged[point];
  }

  /** The known point that is nearest to the middle. */
  get firstPoint() {
    const middle = this.shape.reduce((sum, size, d) => sum + (size >> 1) * this.strides[d], 0);
    for (let distance = 0; distance < this.size; distance++) {
      for (const point of [middle + distance, middle - distance]) if (this.isKnown(point)) return point;
    }
    return middle;
  }

  /** A quantity over one period: its `cycles` from -1/2, and `values`. */
  async overPeriod(name, point) {
    if (name === "kondo_temperature") {
      const [depth, phase] = ["gate_depth", "gate_phase"].map((each) => this.value(each, point));
      const cycles = cyclesIn(200);
      return { cycles, values: cycles.map((cycle) => this.kondoTemperature * Math.exp(depth * Math.cos(2 * Math.PI * cycle + phase))) };
    }
    const block = this.blocks.findLast((each) => each.start <= point);
    const parts = await unpackModes(block[name], block.count, point - block.start);
    const cycles = cyclesIn(Math.max(200, 4 * parts.length));
    const values = cycles.map((cycle) => {
      let sum = parts[0];
      for (let n = 1; 2 * n < parts.length; n++) {
        const angle = 2 * Math.PI * n * cycle;
        sum += 2 * (parts[2 * n] * Math.cos(angle) + parts[2 * n + 1] * Math.sin(angle));
      }
      return sum;
    });
    return { cycles, values };
  }
}
