"""A time series as an animated GIF."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from auxauto._base.arrays import Array
from auxauto.views.cells.layers import Layers
from auxauto.views.diagrams.snapshots import evenly
from auxauto.views.dynamics.time_series import TimeSeries

_MOST_FRAMES = 150
_MILLISECONDS_PER_FRAME = 80


def save_animation(series: TimeSeries, layers: Layers, title: str, path: Path) -> None:
    """Write a GIF in which only the pattern and the clock are redrawn, and all frames share their scales."""
    rows = evenly(len(series.times), _MOST_FRAMES)
    figure = Figure((6.4, 5.4), dpi=90, layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    figure.suptitle(textwrap.fill(title, 75), fontsize=10, parse_math=False)
    show = series.pictures(rows, layers).draw_alone(ax, -1)
    clock = ax.set_title("time", fontsize=10, loc="left", alpha=0)
    artists = show(-1)
    for artist in artists:
        artist.set_visible(False)
    canvas.draw()  # type: ignore[no-untyped-call]
    background = canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]
    for artist in artists:
        artist.set_visible(True)

    def pixels(number: int) -> Array:
        canvas.restore_region(background)  # type: ignore[no-untyped-call]
        clock.set(text=f"time {series.times[rows[number]]:.6g}", alpha=1)
        for artist in (*show(number), clock):
            ax.draw_artist(artist)
        return np.array(canvas.buffer_rgba())[..., :3]  # type: ignore[no-untyped-call]

    palette = Image.fromarray(np.vstack([pixels(number) for number in evenly(len(rows), 3)])).quantize()
    frames = [Image.fromarray(pixels(k)).quantize(palette=palette, dither=Image.Dither.NONE) for k in range(len(rows))]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=_MILLISECONDS_PER_FRAME, loop=0)
