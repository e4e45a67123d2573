"""How every figure looks."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from numpy.typing import ArrayLike

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
COLOURS = (BLUE, VERMILION, GREEN, "#cc79a7", "#e69f00", "#56b4e9", "#333333")
TRUTH_GREY = "#999999"  # for the true signal behind an estimate

WIDTH = 10.0  # inches
DPI = 120

_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.xmargin": 0,
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "grid.color": "#ececec",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "text.parse_math": False,  # a user's names stay text
}


@contextmanager
def styled_figure(height: float) -> Iterator[Figure]:
    """An empty figure, `height` inches high. Draw and save it within the block, where the style applies."""
    with mpl.rc_context(_STYLE):
        yield Figure((WIDTH, height), layout="constrained")


def as_data_url(figure: Figure) -> str:
    """The figure as a PNG image that a page can embed."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DPI, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def draw_estimate(panel: Axes, time: ArrayLike, true: ArrayLike, estimated: ArrayLike) -> None:
    """Draw a true vector (samples, 3) in wide pale lines, and its estimate in thin ones, with a colour per axis."""
    true = np.asarray(true)
    estimated = np.asarray(estimated)
    for axis, name in enumerate("xyz"):
        panel.plot(time, true[:, axis], color=COLOURS[axis], lw=3.5, alpha=0.28, label=f"true {name}")
        panel.plot(time, estimated[:, axis], color=COLOURS[axis], lw=0.8, label="estimate")
