"""Fitting a cluster map for a model's codec."""

from wm_core.fitting.run import Fitted, fit

__all__ = ["Fitted", "fit"]
