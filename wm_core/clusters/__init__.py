"""Vocabulary reduction (the paper's Section 4.1): confusion counts, Leiden clusters and the map file."""
