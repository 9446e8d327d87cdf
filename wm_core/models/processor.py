"""The watermark as `transformers` logits processors, for use in your own code. Importing this needs the `models` extra.

    marker = Watermarker.on_tokens("my key", Scheme(delta=1, channels=(0, 1, 2, 3)), channels=4, vocabulary=2048)
    audio = model.generate(**inputs, logits_processor=LogitsProcessorList([MusicgenWatermarkProcessor(marker)]))

Both read their position from `input_ids`, so one object serves any batch and any number of calls. They run before
temperature and top-k, so the bias that the sampler sees is delta / temperature.
"""

from collections.abc import Hashable, Sequence

import numpy as np
import torch
from transformers import LogitsProcessor

from wm_core.errors import InputError, check_range
from wm_core.watermark import Watermarker

__all__ = ["MusicgenWatermarkProcessor", "StreamWatermarkProcessor"]

_REMEMBERED_BYTES = 1 << 25
_MUSICGEN_CODEBOOKS = 4

Position = tuple[int, int, Sequence[int]]
"""The arguments of `Watermarker.bias`: channel, frame and history."""


class DeviceBiases:
    """Stacks of biases, kept on the logits' device. The clock has only `period` of them, so a step is one addition."""

    def __init__(self, marker: Watermarker) -> None:
        self.marker = marker
        self._stacks: dict[Hashable, torch.Tensor] = {}

    def stack(self, positions: Sequence[Position], scores: torch.Tensor) -> torch.Tensor:
        """One row for each position, shape (positions, vocabulary)."""
        context = self.marker.context
        key = (scores.device, scores.dtype, *[(c, context(frame, history)) for c, frame, history in positions])
        stack = self._stacks.get(key)
        if stack is None:
            stack = torch.from_numpy(np.stack([self.marker.bias(*position) for position in positions])).to(scores)
            if len(self._stacks) * stack.nbytes > _REMEMBERED_BYTES:
                self._stacks.clear()
            self._stacks[key] = stack
        return stack

    def add(self, positions: Sequence[Position], scores: torch.Tensor, offset: int = 0) -> torch.Tensor:
        """New scores, with the biases added to the audio tokens, whose ids start at `offset`."""
        end = offset + self.marker.vocabulary
        if end > scores.shape[-1]:
            raise InputError(
                f"The audio tokens would end at id {end - 1}, but the model has {scores.shape[-1]} logits."
            )
        stack = self.stack(positions, scores)
        if stack.shape[-1] == scores.shape[-1]:
            return scores + stack
        scores = scores.clone()
        scores[:, offset:end].add_(stack)
        return scores


class StreamWatermarkProcessor(LogitsProcessor):
    """For a language model that writes one audio token a frame, such as Spark-TTS.

    Audio token i has the id `token_offset + i`. Other ids (text, a voice, the end) get no bias and are not frames.
    `prompt_length` is the width of the `input_ids` given to `generate`; frame 0 is the first audio token after them.
    """

    def __init__(self, marker: Watermarker, *, prompt_length: int, token_offset: int = 0) -> None:
        check_range("prompt_length", prompt_length, 0, 2**31, whole=True)
        check_range("token_offset", token_offset, 0, 2**31, whole=True)
        if marker.scheme.channels != (0,):
            raise InputError(f"A model with one stream has only channel 0, not {list(marker.scheme.channels)}.")
        self.marker, self.prompt_length, self.token_offset = marker, prompt_length, token_offset
        self._biases = DeviceBiases(marker)

    def __call__(self, input_ids: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
        written, h = input_ids.shape[1] - self.prompt_length, self.marker.scheme.h
        if written < 0:
            raise InputError(f"prompt_length is {self.prompt_length}, but the prompt has {input_ids.shape[1]} tokens.")
        positions: list[Position]
        if h == 0 and scores.shape[-1] == self.marker.vocabulary:
            positions = [(0, written, ())]
        else:
            ids = input_ids.cpu().numpy()[:, self.prompt_length :] - self.token_offset
            streams = map(np.compress, (ids >= 0) & (ids < self.marker.vocabulary), ids)
            positions = [(0, len(stream), stream[max(0, len(stream) - h) :].tolist()) for stream in streams]
        return self._biases.add(positions, scores, self.token_offset)


class MusicgenWatermarkProcessor(LogitsProcessor):
    """For `MusicgenForConditionalGeneration`: four codebooks under the delay pattern, with or without guidance.

    Give `generate` a new `LogitsProcessorList` each time, because it appends to the list. With `stereo`, each side is
    marked as a clip of its own. `prompt_frames` is the length of an audio prompt; frame 0 is the first one after it.
    """

    def __init__(self, marker: Watermarker, *, stereo: bool = False, prompt_frames: int = 0) -> None:
        check_range("prompt_frames", prompt_frames, 0, 2**31, whole=True)
        if max(marker.scheme.channels) >= _MUSICGEN_CODEBOOKS:
            raise InputError(f"MusicGen has channels 0 to 3, not {list(marker.scheme.channels)}.")
        self.marker, self.sides, self.prompt_frames = marker, 1 + stereo, prompt_frames
        self._biases = DeviceBiases(marker)

    def __call__(self, input_ids: torch.Tensor, scores: torch.Tensor) -> torch.Tensor:
        (rows, columns), sides, h = input_ids.shape, self.sides, self.marker.scheme.h
        per_clip = _MUSICGEN_CODEBOOKS * sides
        if rows % per_clip or scores.shape[0] % rows or scores.shape[1] != self.marker.vocabulary:
            raise InputError(
                f"Expected {per_clip} rows of {self.marker.vocabulary} logits for each clip, not {tuple(scores.shape)}."
            )
        # Column 0 is the start token and codebook k runs k steps late, so it is now choosing frame `written - k`.
        written = columns - 1 - self.prompt_frames
        positions: list[Position]
        if h == 0:
            positions = [(row // sides, written - row // sides, ()) for row in range(per_clip)]
        else:
            recent = input_ids[:, columns - min(max(written, 0), h + _MUSICGEN_CODEBOOKS - 1) :].tolist()
            positions = []
            for row in range(rows):
                k = row % per_clip // sides
                first = recent[row - k * sides]
                positions.append((k, written - k, first[: max(0, len(first) - k)]))
        stack = self._biases.stack(positions, scores)
        if len(positions) == scores.shape[0]:
            return scores + stack
        # Guidance mixes a conditional and an unconditional half later. Only equal biases on both come out as delta.
        return (scores.reshape(-1, *stack.shape) + stack).reshape(scores.shape)
