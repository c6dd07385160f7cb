// A measure's values: their colours, their words and their history.

const [NEAR_ZERO, MISSING, FIRST_CLASS] = [1, 2, 3];
const EVERY_DAY = Array.from({ length: data.days + 1 }, (_, day) => day);

function nearestIndex(days, day) {
  let best = 0;
  days.forEach((each, index) => {
    if (Math.abs(each - day) < Math.abs(days[best] - day)) best = index;
  });
  return best;
}

// People by day and place, with the 5th and 95th percentiles in an ensemble.
class Counts {
  constructor({ title, unit, values, low, high, interval = "90% of runs", gap }, days) {
    Object.assign(this, { title, unit, days, interval, gap });
    this.tables = [values, low, high].filter(Boolean).map((table) => new PackedTable(table));
  }

  async text(place, frame) {
    const [value, low, high] = await Promise.all(
      this.tables.map(async (table) => {
        const code = (await table.row(frame))[place];
        const [number, decimals] = table.read(code);
        if (code === GAP) return null;
        return code === 1 ? "under 0.1" : numberText(number, Number.isInteger(number) ? 0 : decimals);
      }),
    );
    if (value === null) return this.gap ?? "";
    return `${value} ${this.unit}` + (low ? ` (${this.interval}: ${low} to ${high})` : "");
  }

  async curve(place) {
    const [values, low, high] = await Promise.all(
      this.tables.map(async (table) =>
        (await table.history(place, this.days.length)).map((code) => table.read(code)[0]),
      ),
    );
    return { days: this.days, values, low, high };
  }
}

class MapLayer {
  constructor(packed) {
    Object.assign(this, packed);
    this.values = new PackedTable(packed.values);
    this.counts = packed.counts && new Counts(packed.counts, packed.days);
  }

  frameOn(day) {
    return this.days ? nearestIndex(this.days, day) : 0;
  }

  // Each place's index in the palette.
  async colours(frame) {
    const codes = await this.values.row(frame);
    const { edges } = this;
    const lowest = this.legend.hasLeast ? 1 : -1;
    const found = new Uint8Array(codes.length);
    for (let place = 0; place < codes.length; place++) {
      const code = codes[place];
      let passed = 0;
      while (passed < edges.length && code > edges[passed]) passed++;
      found[place] = code === GAP ? MISSING : code >= 0 && code <= lowest ? NEAR_ZERO : FIRST_CLASS + passed;
    }
    return found;
  }

  // A layer with no dates may bring each place's words with it.
  async detail(place, frame) {
    return this.details?.[place] ?? this.counts?.text(place, frame);
  }

  async text(place, frame) {
    if (this.texts) return this.texts[place];
    const code = (await this.values.row(frame))[place];
    const [value, decimals] = this.values.read(code);
    const { isDate, gap, trace, factor, unit } = this.legend;
    if (code === GAP) return gap;
    if (isDate) return `${dateText(value)}, day ${value}`;
    const shown = code === 0 ? 0 : Math.max(decimals - Math.log10(factor), 0);
    return withUnit(code === 1 ? trace : numberText(value * factor, shown), unit);
  }

  async curve(place) {
    if (this.counts) return this.counts.curve(place);
    const codes = await this.values.history(place, this.days.length);
    const values = codes.map((code) => this.values.read(code)[0] * this.legend.factor);
    return { days: this.days, values, sign: this.legend.sign, least: 0 };
  }
}
