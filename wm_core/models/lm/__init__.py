"""The built-in language model and its codec, on numpy. `training/` makes their weights."""

from wm_core import moved

moved.keep_attributes(__name__)
