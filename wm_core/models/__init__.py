"""Codecs and generators."""
