"""The recipe of `builtin-music-lm`: rule-based players teach the language model, and their sound the transcriber."""
