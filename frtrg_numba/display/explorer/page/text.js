// Numbers in the chosen units: as labels, as the read-out, and as CSV.

const STATES = ["not computed yet", "solved", "failed", "interpolated"];
const ERROR_KINDS = { error: "relative, numerical", g_osc_error: "numerical" };

const byId = (id) => document.getElementById(id);

/** Strings among the children stay text. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function rounded(number, digits) {
  const short = Number(number.toPrecision(digits));
  return short && Math.abs(short) < 1e-3 ? short.toExponential() : String(short);
}

class Units {
  /** `system` is "lab" or "theory". */
  constructor(sweep, system) {
    Object.assign(this, { sweep, system });
  }

  unit(name) {
    const [unit] = this.sweep.quantities[name][this.system];
    return unit === "1" ? "" : unit;
  }

  factor(name) {
    return this.sweep.quantities[name][this.system][1];
  }

  value(name, point) {
    return this.sweep.value(name, point) * this.factor(name);
  }

  values(name, points) {
    return points.map((point) => this.value(name, point));
  }

  /** For Plotly, which reads it as markup. So it never holds the user's text. */
  label(name, wrap = (symbol) => symbol) {
    const unit = this.unit(name).replace("T_K", "T<sub>K</sub>");
    return wrap(this.sweep.quantities[name][this.system][2]) + (unit && ` (${unit})`);
  }

  text(name, point) {
    const value = this.value(name, point);
    if (Number.isNaN(value)) return "none";
    return `${rounded(value, name.endsWith("error") ? 2 : 6)} ${this.unit(name)}`.trim();
  }

  equations(names, point) {
    return names.map((name) => `${name} = ${this.text(name, point)}`);
  }
}

/** Fills a line with groups of phrases. It wraps only between phrases, and so never in a number. */
function showPhrases(id, ...groups) {
  const spans = (group) => group.flatMap((text) => [", ", element("span", { className: "unbroken" }, text)]).slice(1);
  byId(id).replaceChildren(...groups.filter((group) => group.length).flatMap((group) => ["; ", ...spans(group)]).slice(1));
}

/** The one that belongs to a variable. None measures gamma. */
function errorOf(sweep, variable) {
  if (variable === "gamma") return [];
  return [variable.startsWith("g_osc") && "g_osc_error" in sweep.data ? "g_osc_error" : "error"];
}

function stateOf(sweep, point) {
  return STATES[sweep.data.status[point]] + (sweep.missed(point) ? ", MISSED its tolerance" : "");
}

function showHover({ sweep, units, x, y, variable }, point) {
  const shown = sweep.isKnown(point) ? [...new Set([variable, ...errorOf(sweep, variable)])] : [];
  const phrases = [x.name, y.name, ...shown].map((name) => {
    return units.equations([name], point) + (name in ERROR_KINDS ? ` (${ERROR_KINDS[name]})` : "");
  });
  showPhrases("hover", phrases, [stateOf(sweep, point)]);
}

function showReadout({ sweep, units, point, variable }) {
  const results = sweep.variables.filter((name) => !(name in ERROR_KINDS) || errorOf(sweep, variable).length);
  const names = [...sweep.directions.map((each) => each.name), ...(sweep.isKnown(point) ? results : [])];
  const kind = (name) => (name in ERROR_KINDS ? [" ", element("small", {}, ERROR_KINDS[name])] : []);
  const cell = (name, text) => element("dd", {}, name === "state" ? text : element("span", {}, text), ...kind(name));
  const rows = [...names.map((name) => [name, units.text(name, point)]), ["state", stateOf(sweep, point)]];
  byId("readout").replaceChildren(
    ...rows.map(([name, text]) => element("div", {}, element("dt", {}, name), cell(name, text))),
  );
  const lacksModes = sweep.data.converged[point] && !sweep.data.modes_converged[point];
  const remarks = [
    sweep.reasons[sweep.data.reason[point]],
    lacksModes && "I(t) and G(t) miss the tolerance, since the sweep stored too few harmonics.",
  ];
  byId("remark").textContent = remarks.filter(Boolean).join(" ");
}

function saveCut({ sweep, units, point }, direction) {
  const names = [...sweep.parameters.map((each) => each.name), ...sweep.variables];
  const heading = (name) => name + (units.unit(name) && ` [${units.unit(name)}]`);
  const cell = (name, each) => {
    const value = units.value(name, each);
    return Number.isNaN(value) ? "" : rounded(value, name in sweep.data ? 7 : 14);
  };
  const flag = (value) => (value ? "True" : "False");
  const rows = sweep
    .cut(point, direction)
    .map((each) => [...names.map((name) => cell(name, each)), flag(sweep.data.converged[each]), flag(sweep.isSolved(each))]);
  const lines = [[...names.map(heading), "converged", "solved"], ...rows].map((row) => row.join(",") + "\n");
  // By the byte-order mark, spreadsheets know that µ is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: `cut-along-${direction.name}.csv` }).click();
}
