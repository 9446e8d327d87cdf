"""What all figures share. A figure is Plotly's JSON as a plain dictionary, which costs no time to build.

Each colour has one meaning, here and in page.css. The hues are Okabe and Ito's, and work on light and dark grounds.
The page colours text and grid lines, so a figure follows the theme without being drawn again.
Where what is drawn is not the data, a trace's `meta` holds its rows for the CSV export, and the layout's the header.
"""

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Figure = dict[str, Any]

MARKED = "#2b7fe0"
"""The watermark, and the evidence for it."""
UNMARKED = "#98a1ae"
"""Audio without the mark, and any other baseline."""
ATTACKED = "#e69f00"
PAPER = "#cc79a7"
"""The paper's uncalibrated count."""
GREEN, RED = "#008763", "#f6b09a"
"""Tokens. They differ in lightness as well as in hue."""
RULE = "#778190"
"""Thresholds and reference lines."""
CLEAR = "rgba(0,0,0,0)"


def figure(traces: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": margin(),
        "font": {"family": "'IBM Plex Sans', system-ui, sans-serif", "size": 15},
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "dragmode": False,
        "showlegend": True,
        "legend": {"orientation": "h", "x": -0.04, "y": 1.0, "yanchor": "bottom", "itemclick": False},
    }
    return {"data": traces, "layout": base | layout, "config": {"displayModeBar": False}}


def margin(left: int = 52, top: int = 42, bottom: int = 50) -> dict[str, int]:
    """Room for the labels and the legend. Left to find it itself, Plotly draws everything twice."""
    return {"l": left, "r": 8, "t": top, "b": bottom}


def axis(title: str = "", /, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 15}},
        "fixedrange": True,
        "zeroline": False,
    } | options


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, dash: str = "solid", /, **options: Any) -> dict[str, Any]:
    trace = {"type": "scatter", "mode": "lines", "name": name, "x": numbers(x), "y": numbers(y)}
    return trace | {"line": {"color": colour, "width": 2.5, "dash": dash}} | options


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str, digits: int = 1, **options: Any) -> dict[str, Any]:
    trace = {"type": "bar", "name": name, "x": numbers(x), "y": numbers(y), "marker": {"color": colour}}
    labels = {"texttemplate": f"%{{y:.{digits}f}}", "textposition": "outside", "cliponaxis": False}
    return trace | labels | {"constraintext": "none", "hovertemplate": f"%{{y:.{digits + 1}f}}"} | options


def numbers(values: ArrayLike) -> list[Any]:
    """Short numbers for JSON, with None, which is a gap, for any that is not finite."""
    array = np.asarray(values, float)
    return np.where(np.isfinite(array), array.round(4), None).tolist()  # type: ignore[call-overload]


def packed(levels: np.ndarray) -> dict[str, str]:
    """A matrix of values from 0 to 255 as one of Plotly's typed arrays."""
    data = base64.b64encode(np.ascontiguousarray(levels, np.uint8).tobytes()).decode()
    return {"dtype": "u1", "bdata": data, "shape": f"{levels.shape[0]},{levels.shape[1]}"}
