// Fields for typing a number. A browser's own drop a decimal comma, and say nothing of a typo.

/** The number, or else an error that says what to type. */
function parseNumber(typed) {
  const text = typed.trim().replaceAll("−", "-");
  if (!text) throw new RangeError("is empty. Type a number, such as 0.4.");
  if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    throw new RangeError(`is unclear. Type ${text.replace(",", ".")} or ${text.replace(",", "")}.`);
  }
  const value = Number(text.replace(",", "."));
  if (/^[-+]?[\d.,]+(e[-+]?\d+)?$/i.test(text) && Number.isFinite(value)) return value;
  throw new RangeError(`cannot be "${typed}". Type a plain number, such as 0.4.`);
}

/** `take` gets each good number, and may refuse it with a RangeError. `step` gets +1 or -1. */
class NumberField {
  constructor({ id, name, complaints, take, step, event }) {
    Object.assign(this, { name, complaints });
    this.input = element("input", { type: "text", id, autocomplete: "off", spellcheck: false });
    this.input.addEventListener(event, () => {
      try {
        take(parseNumber(this.input.value));
        this.complain("");
      } catch (error) {
        if (!(error instanceof RangeError)) throw error;
        this.complain(`${name} ${error.message}`);
      }
    });
    this.input.onkeydown = (key) => {
      const by = { ArrowUp: 1, ArrowDown: -1 }[key.key];
      if (!by) return;
      key.preventDefault();
      step(by);
    };
  }

  show(text) {
    this.input.value = text;
    this.complain("");
  }

  complain(text) {
    this.input.ariaInvalid = String(Boolean(text));
    this.complaints.set(this.name, text);
  }
}

/** One line for what is wrong in several fields. */
class Complaints {
  constructor(id, consequence) {
    Object.assign(this, { id, consequence, texts: new Map() });
    byId(id).textContent = "";
  }

  set(name, text) {
    const all = [...this.texts.set(name, text).values()].filter(Boolean);
    byId(this.id).textContent = all.length ? [...all, this.consequence].join(" ") : "";
  }
}
