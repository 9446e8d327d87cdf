"""Spectrograms, as pure functions."""

import numpy as np

from wm_core.audio import Audio, mono
from wm_core.ui.figures.style import Figure, axis, figure, margin, packed

_RATE, _WINDOW, _COLUMNS, _TOP_BIN = 16_000, 256, 360, 97
_RANGE_DB, _FLOOR_DB = 70, -120
_TITLE_PIXELS, _AXIS_PIXELS = 22, 26
_SHADES = [[0, "#0b0f17"], [0.3, "#2b3648"], [0.65, "#9aa7ba"], [1, "#ffffff"]]


def spectrograms(marked: Audio, other: Audio, other_name: str, height: int = 270) -> Figure:
    """Two clips and the spectrum of their difference."""
    first, second = _padded([marked, other])
    return panels({"Marked": marked, other_name: other, "Their difference": Audio(first - second, _RATE)}, height)


def panels(sounds: dict[str, Audio], height: int) -> Figure:
    """One under the other, on one scale of time and of level, so that a faint sound looks faint."""
    padded = _padded(list(sounds.values()))
    levels, step = [_decibels(samples) for samples in padded], len(padded[0]) / _RATE / _COLUMNS
    top = max(*(level.max() for level in levels), _FLOOR_DB + _RANGE_DB)
    traces, axes, titles, suffix = [], {}, [], ""
    for row, (name, level) in enumerate(zip(sounds, levels, strict=True)):
        suffix, lower = str(row + 1) if row else "", 1 - (row + 1) / len(sounds)
        upper = 1 - row / len(sounds) - _TITLE_PIXELS / (height - _AXIS_PIXELS)
        traces.append(
            {
                "type": "heatmap",
                "name": name,
                "z": packed(np.clip((level - top) / _RANGE_DB + 1, 0, 1) * 255),
                "yaxis": f"y{suffix}",
                **{"x0": step / 2, "dx": step, "y0": 0, "dy": _RATE / _WINDOW / 1000, "zmin": 0, "zmax": 255},
                **{"colorscale": _SHADES, "showscale": False, "zsmooth": "fast", "hoverinfo": "skip"},
            }
        )
        axes[f"yaxis{suffix}"] = axis("kHz", domain=[max(lower, 0), upper], tickvals=[1, 5])
        place = {"xref": "paper", "yref": "paper", "x": 0, "y": upper, "xanchor": "left", "yanchor": "bottom"}
        titles.append({"text": name, "showarrow": False, "borderpad": 0, **place})
    time = axis(anchor=f"y{suffix}", ticksuffix=" s", showgrid=False)
    edges = margin(44, 0, _AXIS_PIXELS)
    return figure(traces, height, margin=edges, showlegend=False, annotations=titles, xaxis=time, **axes)


def _padded(sounds: list[Audio]) -> list[np.ndarray]:
    every = [mono(audio, _RATE) for audio in sounds]
    length = max(*map(len, every), _WINDOW)
    return [np.pad(samples, (0, length - len(samples))) for samples in every]


def _decibels(samples: np.ndarray) -> np.ndarray:
    """Shape (bins, columns). Each column is the mean power of up to eight windows from its stretch of the clip."""
    per_column = int(np.clip(len(samples) // (_COLUMNS * _WINDOW // 2), 1, 8))
    starts = np.linspace(0, len(samples) - _WINDOW, _COLUMNS * per_column).astype(int)
    windows = samples[starts[:, None] + np.arange(_WINDOW)] * np.hanning(_WINDOW)
    power = np.abs(np.fft.rfft(windows)[:, :_TOP_BIN]) ** 2
    return 10 * np.log10(power.reshape(_COLUMNS, per_column, -1).mean(axis=1).T + 10 ** (_FLOOR_DB / 10))
