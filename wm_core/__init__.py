"""Tokenmark: a watermark for generated audio."""
