"""The figures that explain the method, as pure functions."""

import math
from functools import lru_cache

import numpy as np

from wm_core.clusters.mapfile import ClusterMap
from wm_core.evaluation.measures.expected_z import expected_z
from wm_core.evaluation.measures.key_trials import KeyTrials
from wm_core.models.registry import MODELS
from wm_core.ui.figures.style import (
    GREEN,
    MARKED,
    PAPER,
    RED,
    RULE,
    UNMARKED,
    Figure,
    axis,
    bars,
    figure,
    line,
    margin,
    numbers,
)

MOST_TOKENS = 400
LINKS_PER_TOKEN = 4
_CLUSTER_COLOURS = ("#5548b8", "#88ccee", "#44aa99", "#999933", "#ddcc77", "#cc6677", "#aa4499", "#7d6fd6", "#a6761d")
_SHAPES = ("circle", "diamond", "square", "triangle-up")
"""Nine colours and four shapes tell 36 clusters apart. They only name clusters, and mean nothing else."""


@lru_cache(maxsize=32)
def confusion_graph(cluster_map: ClusterMap, channel: int, context: str) -> Figure:
    """The commonest tokens of a channel, each linked to those that it is most often mistaken for."""
    import igraph

    edges = cluster_map.confusions[channel]
    seen = np.bincount(np.concatenate([edges.sent, edges.read]), np.tile(edges.count, 2), edges.vocabulary)
    tokens = np.argsort(-seen, kind="stable")[: min(MOST_TOKENS, np.count_nonzero(seen))]
    node = np.full(edges.vocabulary, -1)
    node[tokens] = np.arange(len(tokens))
    sent, read, cluster = node[edges.sent], node[edges.read], cluster_map.clusters[context][channel, tokens]
    counts, shown = np.zeros((len(tokens), len(tokens))), (sent >= 0) & (read >= 0) & (sent != read)
    counts[sent[shown], read[shown]] = edges.count[shown]
    counts += counts.T
    nearest = np.argsort(-counts, axis=1, kind="stable")[:, :LINKS_PER_TOKEN]
    pairs = {(min(a, b), max(a, b)) for a, row in enumerate(nearest.tolist()) for b in row if counts[a, b]}
    links = np.array(sorted(pairs), int).reshape(-1, 2)
    inside = cluster[links[:, 0]] == cluster[links[:, 1]]
    layout = igraph.Graph(len(tokens), links.tolist()).layout_kamada_kawai(weights=np.where(inside, 1, 5).tolist())
    xy = np.array(layout.coords)

    def strokes(name: str, chosen: np.ndarray, opacity: float) -> dict:
        ends = np.concatenate([xy[chosen], np.full((len(chosen), 1, 2), math.nan)], axis=1).reshape(-1, 2)
        style = {"line": {"color": RULE, "width": 1}, "opacity": opacity, "hoverinfo": "skip"}
        return line(name, ends[:, 0], ends[:, 1], RULE, **style)

    name = next((spec.traits.token_name for spec in MODELS.values() if spec.codec == cluster_map.codec), None)
    names = [name(channel, token) if name else f"Token {token}" for token in tokens.tolist()]
    labels = [  # Each cluster of three or more is named after its commonest token.
        {"text": f"<b>{names[own[0]].partition(',')[0]}</b>", "showarrow": False, "yshift": 12}
        | dict(zip("xy", (xy[own, 0].mean(), xy[own, 1].max()), strict=True))
        for own in (np.flatnonzero(cluster == each) for each in np.unique(cluster))
        if name and len(own) >= 3
    ]
    dots = {
        "type": "scatter",
        "mode": "markers",
        "name": "Tokens",
        "x": numbers(xy[:, 0]),
        "y": numbers(xy[:, 1]),
        "text": [f"{token}, cluster {own}" for token, own in zip(names, cluster, strict=True)],
        "hoverinfo": "text",
        "marker": {
            "size": 9,
            "color": [_CLUSTER_COLOURS[own % len(_CLUSTER_COLOURS)] for own in cluster],
            "symbol": [_SHAPES[own % len(_SHAPES)] for own in cluster],
            "line": {"color": RULE, "width": 0.6},
        },
    }
    traces = [strokes("Between clusters", links[~inside], 0.16), strokes("Within a cluster", links[inside], 0.6), dots]
    hidden = {"showlegend": False, "xaxis": axis(visible=False), "yaxis": axis(visible=False)}
    return figure(traces, 410, margin=margin(8, 8, 8), annotations=labels, **hidden)


def cluster_sizes(cluster_map: ClusterMap, channel: int, context: str) -> Figure:
    """Tokens that the fit never met are left out."""
    edges = cluster_map.confusions[channel]
    sizes = np.bincount(cluster_map.clusters[context][channel, np.union1d(edges.sent, edges.read)])
    order, count = np.argsort(-sizes, kind="stable"), np.count_nonzero(sizes)
    order = order[: min(count, 100)]
    colours = [_CLUSTER_COLOURS[own % len(_CLUSTER_COLOURS)] for own in order]
    marker = {"color": colours, "line": {"color": RULE, "width": 0.6}}
    trace = bars("Tokens", np.arange(len(order)) + 1, sizes[order], RULE, 0, marker=marker, textposition="none")
    title = f"{count:,} clusters" + (f", of which the {len(order)} largest" if len(order) < count else "")
    return figure(
        [trace],
        150,
        margin=margin(top=8, bottom=28),
        showlegend=False,
        xaxis=axis(title, showticklabels=False),
        yaxis=axis("Tokens"),
    )


def match_rates(cluster_map: ClusterMap, channel: int, context: str) -> Figure:
    """r beside r_cl, as measured on held-out audio when the map was fitted."""
    row = cluster_map.about["channels"][channel]
    trips = {"": "Clean", "_disturbed": "Disturbed"} if "r_disturbed" in row else {"": "Clean"}
    places = range(len(trips))
    traces = [
        bars("Same token, r", places, [row[f"r{trip}"] for trip in trips], UNMARKED, 2),
        bars("Same cluster, r<sub>cl</sub>", places, [row[context][f"r_cl{trip}"] for trip in trips], MARKED, 2),
    ]
    ticks = {"tickvals": list(places), "ticktext": list(trips.values())}
    return figure(
        traces, 210, margin=margin(bottom=26), xaxis=axis(**ticks), yaxis=axis(range=[0, 1.15], tickvals=[0, 0.5, 1])
    )


def _nudged(names: list[str], chances: list[float], green: list[bool], delta: float) -> Figure:
    """One step's choices, without and with the bias."""
    own, places = np.array(chances), range(len(names))
    biased, colours = own * np.exp(delta * np.array(green)), [GREEN if each else RED for each in green]
    traces = [
        bars("The model's own", places, 100 * own / own.sum(), UNMARKED, 0),
        bars(f"With delta {delta:g}", places, 100 * biased / biased.sum(), GREEN, 0, marker={"color": colours}),
    ]
    ticks = {
        "tickvals": list(places),
        "ticktext": [f"{n}, {'green' if g else 'red'}" for n, g in zip(names, green, strict=True)],
    }
    return figure(traces, 240, margin=margin(bottom=28), xaxis=axis(**ticks), yaxis=axis("Per cent", range=[0, 112]))


def prediction(frames: int, g: float, gamma: float, r: float, r_cl: float) -> Figure:
    """The paper's Equations 5 and 7 over the context length."""
    lengths = range(4)
    traces = [
        bars(name, lengths, [expected_z(frames, g, rate, gamma, h) for h in lengths], colour)
        for name, rate, colour in (("Tokens (Equation 5)", r, UNMARKED), ("Clusters (Equation 7)", r_cl, MARKED))
    ]
    ticks = {"tickvals": list(lengths), "ticktext": [f"h = {h}" for h in lengths]}
    return figure(
        traces,
        300,
        margin=margin(top=56),
        xaxis=axis("Frames of context", **ticks),
        yaxis=axis("Expected z, one channel"),
    )


def false_alarms(trials: KeyTrials) -> Figure:
    """The share of keys that reach each p on unmarked audio. A true p-value stays on or below the diagonal."""
    keys = len(trials.paper)
    reach = float(np.clip(-trials.paper.min(), 4, 12))
    levels = np.linspace(0, reach, 241)

    def curve(name: str, log10_p: np.ndarray, colour: str) -> dict:
        share = 100 * (log10_p[:, None] <= -levels).mean(axis=0)
        rows = [[name, float(f"{10**-level:.4g}"), each / 100] for level, each in zip(levels, share, strict=True)]
        return line(name, levels, np.maximum(share, 1 / keys), colour, hovertemplate="%{y:.1f}% of keys", meta=rows)

    guide: dict = {"hoverinfo": "skip", "meta": []}
    traces = [
        line("The most that a true p allows", levels[:61], 100 * 10 ** -levels[:61], RULE, "dot", **guide),
        curve("The paper's count", trials.paper, PAPER),
        curve("Calibrated", trials.calibrated, MARKED),
    ]
    powers = list(range(0, int(reach) + 1, 1 if reach < 7 else 2))
    labels = [f"10<sup>\N{MINUS SIGN}{power}</sup>" if power else "1" for power in powers]
    shares = {
        "type": "log",
        "range": [math.log10(70 / keys), 2.05],
        "tickvals": [0.1, 1, 10, 100],
        "ticktext": ["0.1%", "1%", "10%", "100%"],
    }
    return figure(
        traces,
        320,
        margin=margin(left=60),
        meta=["series", "p", "share of keys that reach it"],
        xaxis=axis("p claimed for a clip with no watermark", tickvals=powers, ticktext=labels, range=[0, reach]),
        yaxis=axis("Keys that claim it", **shares),
    )
