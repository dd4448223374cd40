// The eigenvalues of a steady state, or the Floquet multipliers of an orbit.

const NEAREST_SHOWN = 40;
// The very fast decays of a stiff model would squeeze all else onto the axis.
const FARTHEST_SHOWN = 10;

function drawSpectrum(result, frame) {
  const box = element("spectrum");
  box.hidden = element("download-spectrum").hidden = result.kind === "simulation";
  if (box.hidden) return;
  const isOrbit = result.spectra.areMultipliers;
  const values = spectrumOf(result, frame);
  // The page holds rounded values, so the certified count says how many are unstable.
  const growth = ([real, imaginary]) => (isOrbit ? Math.hypot(real, imaginary) - 1 : real);
  const ranked = values.slice(isOrbit ? 1 : 0).sort((a, b) => growth(b) - growth(a));
  const count = result.unstable[frame] ?? ranked.filter((value) => growth(value) > 0).length;
  const dots = (chosen, color, symbol) => ({
    x: chosen.map((value) => value[0]), y: chosen.map((value) => value[1]), mode: "markers",
    marker: { color, symbol, size: 6 }, hovertemplate: "%{x:.5g} + %{y:.5g}i<extra></extra>",
  });
  const traces = [dots(ranked.slice(count), "#1f4e8c", "circle"), dots(ranked.slice(0, count), "#c2410c", "circle")];
  const note = result.spectra.notes[frame];
  const layout = {
    xaxis: axisLayout(isOrbit ? `Floquet multipliers${note && ": " + note}` : `eigenvalues${note ? ": " + note : "; double-click for all"}`),
    yaxis: axisLayout(""), showlegend: false, margin: { l: 50, r: 10, t: 8, b: 36 }, uirevision: result.name,
    width: box.clientWidth, height: box.clientHeight,
  };
  const line = { color: "#a8a29e", width: 1 };
  if (isOrbit) {
    traces.push(dots(values.slice(0, 1), "#57534e", "cross"));
    layout.shapes = [{ type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line }];
    layout.yaxis.scaleanchor = "x";
    layout.yaxis.range = [-1.3, 1.3];
    layout.xaxis.range = [-2, 2];
  } else {
    layout.shapes = [{ type: "line", x0: 0, x1: 0, y0: 0, y1: 1, yref: "paper", line }];
    [layout.xaxis.range, layout.yaxis.range] = nearTheAxis(result);
  }
  Plotly.react(box, traces, layout, { displayModeBar: false, doubleClick: "reset+autosize" });
}

// One window for the whole result, so that eigenvalues are seen to move.
function nearTheAxis(result) {
  if (!result.window) {
    const nearest = result.frameSteps.flatMap((_, frame) => spectrumOf(result, frame).slice(0, NEAREST_SHOWN));
    const typical = Float64Array.from(nearest, (value) => Math.hypot(...value)).sort()[nearest.length >> 1];
    const near = nearest.filter(([real]) => !(typical > 1e-9) || real >= -FARTHEST_SHOWN * typical);
    const top = limitsOf([0, ...near.map((value) => value[1])])[1];
    // The least width keeps rounding error from carrying a critical pair away from the axis.
    const [left, right] = limitsOf([-0.05 * top - 1e-9, 0.05 * top + 1e-9, ...near.map((value) => value[0])]);
    const width = right - left;
    const height = top > 1e-6 * width ? top : width / 2;
    result.window = [[left - 0.05 * width, right + 0.08 * width], [-1.15 * height, 1.15 * height]];
  }
  return result.window.map((range) => [...range]);
}
