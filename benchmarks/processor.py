"""One step on 4 x 2048 logits, as a share of the step of the watermark in transformers. Run this file as a script."""

import statistics
import time

import torch
from transformers import WatermarkLogitsProcessor

from wm_core.models.processor import MusicgenWatermarkProcessor, StreamWatermarkProcessor
from wm_core.watermark import CONTEXTS, Scheme, Watermarker

VOCABULARY, STEPS, ROUNDS = 2048, 500, 15


def microseconds(processor, ids, scores):
    """The mean step of one 10 s clip. The processor is new, so filling its cache is counted."""
    prefixes = [ids[:, : step + 1] for step in range(STEPS)]
    start = time.process_time()
    for prefix in prefixes:
        processor(prefix, scores)
    return (time.process_time() - start) / STEPS * 1e6


def main():
    torch.set_num_threads(1)
    torch.manual_seed(0)
    ids, scores = torch.randint(VOCABULARY, (4, STEPS)), torch.randn(4, VOCABULARY)
    for context in CONTEXTS:
        times = {"transformers": [], "MusicGen": [], "stream": []}
        for _ in range(ROUNDS):
            four, one = (
                Watermarker.on_tokens("key", Scheme(context=context, channels=tuple(range(n))), n, VOCABULARY)
                for n in (4, 1)
            )
            processors = (
                WatermarkLogitsProcessor(VOCABULARY, "cpu"),
                MusicgenWatermarkProcessor(four),
                StreamWatermarkProcessor(one, prompt_length=1),
            )
            for name, processor in zip(times, processors, strict=True):
                times[name].append(microseconds(processor, ids, scores))
        medians = {name: statistics.median(values) for name, values in times.items()}
        print(
            context,
            *(f"{name} {us:.0f} us ({us / medians['transformers']:.2f})" for name, us in medians.items()),
            sep="\t",
        )


if __name__ == "__main__":
    main()
