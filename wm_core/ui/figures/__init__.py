"""The page's figures, as pure functions that return Plotly JSON."""

from wm_core.ui.figures.clip import channel_labels, channel_name, evidence, naming, sweep, token_grid, z_scores
from wm_core.ui.figures.sound import panels, spectrograms

__all__ = [
    "channel_labels",
    "channel_name",
    "evidence",
    "naming",
    "panels",
    "spectrograms",
    "sweep",
    "token_grid",
    "z_scores",
]
