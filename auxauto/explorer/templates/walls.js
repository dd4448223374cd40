// A quantity on the walls of one state: a band on each side of each wall, and an arrow in each cell.

const [ONWARD_COLOUR, BACKWARD_COLOUR] = ["#f43f2e", "#38bdf8"];
// As fractions of a cell's radius.
const [WIDEST_BAND, LONGEST_ARROW] = [0.36, 1.5];
const MOST_CELLS_WITH_BARS = 60;

class WallLayer {
  static of(tissue, quantity, frame, isOwnScale, hasArrows) {
    const values = heldOf(quantity, frame);
    return values && new WallLayer(tissue, quantity, values, hasArrows ? heldOf(quantity, frame, "arrows") : null, isOwnScale);
  }

  constructor(tissue, quantity, values, arrows, isOwnScale) {
    const { walls, labels } = tissue;
    Object.assign(this, { tissue, walls, quantity, values, arrows });
    const densities = (row) => (quantity.perContact ? row.map((value, wall) => value / walls.contacts[wall]) : row);
    const longest = (row) => {
      const parts = row.length / labels.length;
      return limitsOf(labels.map((_, cell) => Math.hypot(row[parts * cell], parts > 1 ? row[parts * cell + 1] : 0)))[1];
    };
    quantity.densities ??= limitsOf(allRows(quantity.values, (row) => limitsOf(densities(row))).flat().filter(Number.isFinite));
    quantity.longest ??= limitsOf(allRows(quantity.arrows, longest))[1];
    this.heights = densities(values);
    [this.low, this.high] = isOwnScale ? limitsOf(this.heights) : quantity.densities;
    // Rounding error on a flat state is not magnified.
    this.widest = Math.max(this.high, -this.low, quantity.isFlux ? quantity.faintest : 0) || 1;
    this.longest = Math.max(isOwnScale && arrows ? longest(arrows) : quantity.longest, quantity.faintest);
    walls.starts ??= walls.counts.reduce((starts, count) => (starts.push(starts.at(-1) + count), starts), [0]);
  }

  title() {
    return this.quantity.name + (this.quantity.perContact ? " per contact" : "");
  }

  key() {
    const { isFlux } = this.quantity;
    const sign = isFlux ? " out of a cell" : this.low < 0 ? " (blue if negative)" : "";
    const bands = this.tissue.outlines ? `Red: ${this.title()}${sign}, up to ${digits(this.widest, 3)}. ` : `Blue: ${isFlux ? "out through " : ""}a cell's left wall. Red: its right wall. `;
    const meaning = isFlux ? "flow through a cell" : "polarity";
    if (!this.arrows) return bands;
    return bands + (this.longest > this.quantity.faintest ? `Arrows: ${meaning}, up to ${digits(this.longest, 2)}.` : `There is no ${meaning}.`);
  }

  around(cell) {
    const { starts, target } = this.walls;
    const values = Array.from(this.values.subarray(starts[cell], starts[cell + 1]), (value, k) => `${this.tissue.labels[target[starts[cell] + k]]}: ${digits(value, precisionOf(this.quantity, 3))}`);
    return values.length ? `; ${this.quantity.name} to ${values.join(", ")}` : "";
  }

  paint(pen, cell, scale) {
    const { starts, lines, inward, centres, radii, source } = this.walls;
    const [x, y, span] = [centres[2 * cell], centres[2 * cell + 1], lines.length / source.length];
    for (const sign of this.low < 0 && !this.quantity.isFlux ? [1, -1] : [1]) {
      pen.beginPath();
      for (let wall = starts[cell]; wall < starts[cell + 1]; wall++) {
        const [depth, first] = [(sign * WIDEST_BAND * this.heights[wall]) / this.widest, wall * span];
        if (!(depth * radii[cell] * scale > 0.05)) continue;
        pen.moveTo(x + lines[first], y + lines[first + 1]);
        for (let k = first + 2; k < first + span; k += 2) pen.lineTo(x + lines[k], y + lines[k + 1]);
        for (let k = first + span - 2; k >= first; k -= 2) pen.lineTo(x + lines[k] + depth * inward[k], y + lines[k + 1] + depth * inward[k + 1]);
      }
      pen.fillStyle = sign > 0 ? ONWARD_COLOUR : BACKWARD_COLOUR;
      pen.fill();
    }
    if (!this.arrows) return;
    const [u, v] = [0, 1].map((k) => (this.arrows[2 * cell + k] * LONGEST_ARROW * radii[cell]) / this.longest);
    if (!(Math.hypot(u, v) > Math.max(0.15 * radii[cell], 2 / scale))) return;
    pen.beginPath();
    for (const [along, across] of [[-0.5, 0.07], [0.05, 0.07], [0.05, 0.25], [0.5, 0], [0.05, -0.25], [0.05, -0.07], [-0.5, -0.07]]) {
      pen.lineTo(x + along * u - across * v, y + along * v + across * u);
    }
    pen.closePath();
    [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = ["white", "#1c1917", Math.min(1.2 / scale, 0.12 * Math.hypot(u, v))];
    pen.stroke();
    pen.fill();
  }

  // Below the profile of a row stand its arrows, and then the values on both sides of each cell.
  traces(names) {
    const { source, target, sides } = this.walls;
    const hasBars = names.length <= MOST_CELLS_WITH_BARS;
    const traces = [[-1, BACKWARD_COLOUR], [1, ONWARD_COLOUR]].map(([side, color]) => {
      const walls = [...sides.keys()].filter((wall) => sides[wall] === side);
      return {
        ...(hasBars ? { type: "bar", width: 0.4, marker: { color } } : { mode: "lines", line: { color, width: 1.3 } }),
        yaxis: "y2", x: walls.map((wall) => source[wall] + 0.2 * side), y: walls.map((wall) => this.heights[wall]),
        hovertext: walls.map((wall) => `${names[source[wall]]} to ${names[target[wall]]}`),
        hovertemplate: `cell %{hovertext}: %{y:.${precisionOf(this.quantity, 6)}g}<extra></extra>`,
      };
    });
    const cells = names.map((_, cell) => cell).filter((cell) => Math.abs(this.arrows?.[cell]) > 0.02 * this.longest);
    const largest = Math.min(Math.max(480 / names.length, 6), 16);
    const marker = {
      color: "#1c1917", opacity: 1, line: { width: 0 },
      symbol: cells.map((cell) => (this.arrows[cell] > 0 ? "triangle-right" : "triangle-left")),
      size: cells.map((cell) => largest * Math.sqrt(Math.abs(this.arrows[cell]) / this.longest)),
    };
    return [...traces, { x: cells, y: cells.map(() => 0), yaxis: "y3", mode: "markers", marker, hoverinfo: "skip" }];
  }

  layout() {
    const [low, high] = this.quantity.isFlux ? [-this.widest, this.widest] : widened([Math.min(this.low, 0), Math.max(this.high, 0)]);
    return {
      yaxis2: { ...axisLayout(plain(this.title())), domain: [0, 0.4], range: [1.05 * low, 1.05 * high] },
      yaxis3: { domain: [0.41, 0.49], range: [-1, 1], visible: false, fixedrange: true },
      barmode: "overlay",
    };
  }
}
