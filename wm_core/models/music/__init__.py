"""`builtin-music-lm`: a language model that writes notes, the synthesiser that plays them, and their transcriber."""
