"""How every figure looks."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333")
WIDTH = 10.0  # inches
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
    with mpl.rc_context(_STYLE):
        yield Figure((WIDTH, height), layout="constrained")


def as_data_url(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=120, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def draw_estimate(panel: Any, time: Any, true: Any, estimated: Any) -> None:
    for axis, colour in enumerate(COLOURS[:3]):
        panel.plot(time, np.array(true)[:, axis], color=colour, lw=3.5, alpha=0.28, label=f"true {'xyz'[axis]}")
        panel.plot(time, np.array(estimated)[:, axis], color=colour, lw=0.8, label="estimate")
