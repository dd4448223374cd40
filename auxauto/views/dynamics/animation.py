"""A time series as an animated GIF."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from auxauto.views.cells.patterns import draw_state, value_range
from auxauto.views.diagrams.snapshots import evenly
from auxauto.views.dynamics.time_series import TimeSeries

_MOST_FRAMES = 150
_MILLISECONDS_PER_FRAME = 80


def save_animation(series: TimeSeries, variable: str, title: str, path: Path) -> None:
    """Write a GIF in which only the cells and the clock are redrawn, and all frames share one colour scale."""
    values = series.states[variable]
    figure = Figure((6.4, 5.4), dpi=90, layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    figure.suptitle(textwrap.fill(title, 75), fontsize=10, parse_math=False)
    artist, show = draw_state(ax, series.tissue, values[-1], variable, value_range(values))
    clock = ax.set_title("time", fontsize=10, loc="left", alpha=0)
    artist.set_visible(False)
    canvas.draw()  # type: ignore[no-untyped-call]
    background = canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]
    artist.set_visible(True)
    frames: list[Image.Image] = []
    for row in evenly(len(values), _MOST_FRAMES):
        canvas.restore_region(background)  # type: ignore[no-untyped-call]
        show(values[row])
        clock.set(text=f"time {series.times[row]:.6g}", alpha=1)
        ax.draw_artist(artist)
        ax.draw_artist(clock)
        pixels = np.asarray(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]
        frames.append(Image.fromarray(pixels).quantize(palette=frames[0] if frames else None, dither=Image.Dither.NONE))
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=_MILLISECONDS_PER_FRAME, loop=0)
