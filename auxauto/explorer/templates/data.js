// Unpacks the page's data, and reads frames from it.

const element = (id) => document.getElementById(id);

async function inflated(id) {
  const text = atob(element(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
}

async function loadData() {
  const [text, buffer] = await Promise.all([inflated("document"), inflated("arrays")]);
  const types = { f8: Float64Array, f4: Float32Array, u2: Uint16Array, u1: Uint8Array, i4: Int32Array, i2: Int16Array };
  const isArray = (value) => value && typeof value.type === "string" && typeof value.at === "number";
  const revive = (key, value) => (isArray(value) ? new types[value.type](buffer, value.at, value.length) : value);
  const data = JSON.parse(new TextDecoder().decode(text), revive);
  for (const { walls } of data.tissues.filter((tissue) => tissue.walls)) {
    walls.source = [...walls.counts].flatMap((count, cell) => Array(count).fill(cell));
    walls.target = walls.source.map((cell, wall) => cell + walls.steps[wall]);
  }
  for (const result of data.results) {
    result.named = new Map(result.quantities.map((quantity) => [quantity.name, quantity]));
    result.tissue = data.tissues[result.tissue];
    result.frames = result.frameSteps.length;
    result.pointAt = new Map(result.points.map((point) => [point.frame, point]));
    result.view = [...result.axes].sort().join(" and ");
  }
  return data;
}

function rowOf({ low, unit, levels, last, width }, row) {
  const values = new Float64Array(width);
  for (let k = 0; k < width; k++) values[k] = levels[row * width + k] > last ? NaN : low[row] + unit[row] * levels[row * width + k];
  return values;
}

// A quantity's "values" or "arrows", or null in a frame for which the page has none.
function heldOf(quantity, frame, part = "values") {
  const row = quantity.isConstant ? 0 : (quantity.frames?.indexOf(frame) ?? frame);
  return row < 0 ? null : rowOf(quantity[part], row);
}

const allRows = (series, measure) => Array.from(series.low, (_, row) => measure(rowOf(series, row)));

// With one byte for each value, further digits would be made up.
const precisionOf = (quantity, most) => Math.min(most, { 254: 2, 65534: 5 }[quantity.values.last] ?? most);

function spectrumOf(result, frame) {
  const { ends, values } = result.spectra;
  const found = [];
  for (let k = frame ? ends[frame - 1] : 0; k < ends[frame]; k++) {
    const [real, imaginary] = [values[2 * k], values[2 * k + 1]];
    found.push([real, imaginary]);
    if (imaginary) found.push([real, -imaginary]);
  }
  return found;
}

function limitsOf(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

const digits = (value, count) => String(Number(value.toPrecision(count)));

// Plotly reads some HTML in its texts.
const plain = (text) => String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");

function csvText(rows) {
  const field = (value) => {
    if (typeof value !== "string") return value ?? "";
    // An apostrophe keeps a spreadsheet from taking the text for a formula.
    return `"${value.replace(/^(?=[-=+@\t\r])/, "'").replace(/"/g, '""')}"`;
  };
  return rows.map((row) => row.map(field).join(",") + "\n").join("");
}

function download(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = name.replace(/[^\w.=-]+/g, "_") + ".csv";
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

const PLOT_OPTIONS = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
const axisLayout = (title) => ({ title: { text: title, standoff: 6 }, automargin: true, zeroline: false, gridcolor: "#eee", exponentformat: "power" });
