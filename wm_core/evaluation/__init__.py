"""Measuring the watermark: the paper's theory, false alarms, a model check and the benchmark."""
