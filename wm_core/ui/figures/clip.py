"""The figures of a clip and its evidence, as pure functions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wm_core.models.registry import DEFAULT_MODEL, MODELS
from wm_core.ui.figures.style import (
    ATTACKED,
    CLEAR,
    GREEN,
    MARKED,
    RED,
    RULE,
    Figure,
    axis,
    bars,
    figure,
    line,
    margin,
)
from wm_core.watermark import Detection

_BANDS = ("Lowest", "Low", "Middle", "High", "Highest")
_GRID_COLUMNS = 600
_TIMELINE = margin(92, 32, 26)
"""The token grid and the running z stand one above the other, on one scale of time."""


def channel_name(channel: int, edges_hz: Sequence[float] = (), names: Sequence[str] = ()) -> str:
    """Five frequency bands have plain names. Any other channel without `names` has its number."""
    names = _BANDS if len(edges_hz) == len(_BANDS) + 1 else names
    return names[channel] if names else f"Ch {channel}"


def naming(model: str) -> dict[str, Any]:
    """The keywords that make a figure name a model's channels."""
    return {"edges_hz": MODELS[model].traits.band_edges_hz, "names": MODELS[model].traits.channel_names}


def _naming_of(found: Detection, told: str | None = None) -> dict[str, Any]:
    """A result without a mark names no model. Its channels may be any codec's, and so only get numbers."""
    return naming(model) if (model := found.model or told) else {}


def channel_labels(
    channels: Sequence[int], builtin: bool = False, *, edges_hz: Sequence[float] = (), names: Sequence[str] = ()
) -> list[str]:
    """Channels with `edges_hz` are frequency bands, and others codebooks. `builtin` takes the default model's edges."""
    if builtin:
        edges_hz = MODELS[DEFAULT_MODEL].traits.band_edges_hz
    if not edges_hz:
        return [channel_name(c, names=names).replace(" ", "<br>" if names else " ") for c in channels]
    khz = [f"{edge / 1000:.1f}" for edge in edges_hz]
    return [f"{channel_name(c, edges_hz)}<br>{khz[c]}\N{EN DASH}{khz[c + 1]}" for c in channels]


def z_scores(
    clips: Sequence[tuple[str, str, Detection]],
    builtin: bool = False,
    height: int = 270,
    *,
    edges_hz: Sequence[float] = (),
    names: Sequence[str] = (),
) -> Figure:
    """Bars for each (name, colour, detection). The threshold belongs to the total, and each clip has its own."""
    channels = [score.channel for score in clips[0][2].channels]
    places = [*range(len(channels)), len(channels) + 0.3]
    width = 0.8 / max(len(clips), 1.4)
    traces, ends, levels = [], [], []
    label_height = 0.16 * max(max(found.z, found.z_threshold) for *_, found in clips)
    for index, (name, colour, found) in enumerate(clips):
        x = np.add(places, (index - (len(clips) - 1) / 2) * width)
        scores = [*(score.z for score in found.channels), found.z]
        text = [str(round(z)) if len(clips) > 1 else f"{z:.1f}" for z in scores]
        if 0 < found.z_threshold - found.z < label_height:
            text[-1] = ""  # The threshold would run through it, and read as a minus sign.
        traces.append(bars(name, x, scores, colour, width=width * 0.92, text=text, texttemplate="%{text}"))
        ends += [x[-1] - width * 0.65, x[-1] + width * 0.65, math.nan]
        levels += [found.z_threshold, found.z_threshold, math.nan]
    if needed := [
        [name, "Needed total", round(f.z_threshold, 4)] for name, _, f in clips if math.isfinite(f.z_threshold)
    ]:
        threshold = {"line": {"color": RULE, "width": 3}, "hovertemplate": "%{y:.1f}"}  # results.css inks it.
        traces.append(line("Total needed", ends, levels, RULE, meta=needed, **threshold))
    values = [z for trace in traces for z in trace["y"] if z is not None]
    span = max(*values, 4) - min(*values, 0)
    labels = channel_labels(channels, builtin, edges_hz=edges_hz, names=names)
    ticks: dict[str, Any] = {"tickvals": places, "ticktext": [*labels, "<b>Total</b>"]}
    ticks |= {"tickangle": 0} | ({"tickfont": {"size": 11}} if names else {})
    # The margins leave room for these labels, and checking that makes the browser lay the page out again.
    ticks["ticklabeloverflow"] = "allow"
    unit = {"text": "kHz", "xref": "paper", "yref": "paper", "x": 0, "y": 0, "xanchor": "right", "yanchor": "top"}
    return figure(
        traces,
        height,
        barmode="overlay",
        meta=["clip", "channel", "z-score"],
        margin=margin(left=48, top=30, bottom=46),
        annotations=[unit | {"yshift": -21, "showarrow": False}] if builtin or edges_hz else [],
        xaxis=axis(range=[-0.55, places[-1] + 0.6], **ticks),
        yaxis=axis(
            "z-score",
            range=[min(values) - 0.25 * span if min(values) < 0 else 0, max(*values, 4) + 0.15 * span],
            ticklabeloverflow="allow",
        ),
    )


def token_grid(
    found: Detection, height: int = 175, *, edges_hz: Sequence[float] = (), names: Sequence[str] = ()
) -> Figure:
    """One cell for each token. In a long clip a cell stands for several frames, and is shaded by its share of green."""
    trace = found.trace
    scored = trace.reliability > 0
    frames = scored.shape[1]
    starts = np.arange(0, frames, max(1, math.ceil(frames / _GRID_COLUMNS)))
    green, count = (np.add.reduceat(cells.astype(int), starts, axis=1) for cells in (trace.green & scored, scored))
    share = [
        [round(g / n, 2) if n else None for g, n in zip(*row, strict=True)] for row in zip(green, count, strict=True)
    ]
    grid = {
        "type": "heatmap",
        "z": share,
        "x": trace.times[starts].round(3).tolist(),
        **{"colorscale": [[0, RED], [1, GREEN]], "zmin": 0, "zmax": 1, "showscale": False},
        **{"xgap": 0.6 * (frames <= 150), "ygap": 3, "hoverinfo": "skip"},
    }
    keys = [
        {"type": "bar", "name": name, "x": [None], "y": [None], "marker": {"color": colour}}
        for name, colour in (("Green token", GREEN), ("Red token", RED))
    ]
    labels = [channel_name(score.channel, edges_hz, names) for score in found.channels]
    rows = {"tickvals": list(range(len(labels))), "ticktext": labels, "range": [-0.5, len(labels) - 0.5]}
    return figure(
        [grid, *keys],
        height,
        margin=_TIMELINE,
        xaxis=axis(range=[0, found.seconds], ticksuffix=" s", showgrid=False),
        yaxis=axis(showgrid=False, **rows),
    )


def evidence(found: Detection, height: int = 150) -> Figure:
    """The running z, over the spans in which the mark was found and those that its seal calls altered."""
    every = max(1, len(found.trace.times) // 2000)
    times, z = found.trace.times[::every], found.trace.z[::every]
    low, high = min(z.min(initial=0), -1) - 0.5, max(z.max(initial=0), 5) * 1.1
    traces = []
    for name, spans, fill in (
        ("Marked span", found.segments, "rgba(43,127,224,0.16)"),
        ("Altered", found.seal.altered if found.seal else [], "rgba(230,159,0,0.45)"),
    ):
        if corners := [corner for span in spans for corner in _box(span.start_s, span.end_s, low, high)]:
            x, y = np.transpose(corners)
            rows = [row for s in spans for row in ([f"{name}: start", s.start_s, ""], [f"{name}: end", s.end_s, ""])]
            traces.append(line(name, x, y, CLEAR, fill="toself", fillcolor=fill, hoverinfo="skip", meta=rows))
    colour = MARKED if found.detected else RULE
    traces.append(line("z over two seconds", times, z, colour, hovertemplate="%{y:.1f} at %{x:.1f} s<extra></extra>"))
    return figure(
        traces,
        height,
        margin=_TIMELINE,
        xaxis=axis(range=[0, found.seconds], ticksuffix=" s", showgrid=False),
        yaxis=axis("z", range=[float(low), float(high)]),
    )


def _box(left: float, right: float, low: float, high: float) -> list[tuple[float, float]]:
    return [(left, low), (left, high), (right, high), (right, low), (math.nan, math.nan)]


def sweep(title: str, values: Sequence[float], results: Sequence[Detection], logarithmic: bool) -> Figure:
    """Evidence against an attack's value, in the order of `values`. There may be fewer results so far."""
    done, strength = values[: len(results)], [-found.log10_p for found in results]
    needed = -math.log10(results[0].alpha)
    symbols = ["circle" if found.detected else "x" for found in results]
    points = {"mode": "lines+markers", "marker": {"size": 11, "symbol": symbols}, "cliponaxis": False}
    traces = [
        line("Evidence (\N{MULTIPLICATION SIGN} where the mark is lost)", done, strength, ATTACKED, **points),
        line("Needed for detection", [values[0], values[-1]], [needed, needed], RULE, "dot", hoverinfo="skip"),
    ]
    scale = {"type": "log" if logarithmic else "linear", "autorange": "reversed" if values[0] > values[-1] else True}
    ticks = {"tickvals": list(values), "ticktext": [f"{value:g}" for value in values], "ticklabelstandoff": 8}
    return figure(
        traces,
        440,
        xaxis=axis(title, **scale, **ticks),
        yaxis=axis("Evidence", rangemode="tozero"),
    )
