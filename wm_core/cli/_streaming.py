"""`tokenmark mark --stream`: mark sound as it flows, and write 16-bit samples as soon as they are ready."""

import io
import os
import struct
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from wm_core.api import StreamMarker
from wm_core.audio import Audio, Samples
from wm_core.audio.stream import follow
from wm_core.cli import outputs, pipes
from wm_core.cli.options import MARKING, given, listed, one_key
from wm_core.errors import InputError
from wm_core.storage import reason

_UNKNOWN_LENGTH = 0xFFFFFFFF
_HEADER = struct.Struct("<4sI8sIHHIIHH4sI")


def mark_stream(arguments: Namespace) -> None:
    name, out, raw = _checked_names(arguments)
    key, options = one_key(arguments), given(arguments, *MARKING)
    marker = StreamMarker(key, 48_000 if raw is None else raw, **options)  # A mistake shows before any sound has come.
    label = "Standard input" if name == pipes.PIPE else repr(name)
    with pipes.opened(name) as file:
        blocks = _raw_blocks(file, raw) if raw else follow(file, label, mono=False)
        if (first := next(blocks, None)) is None:
            raise InputError(f"{label} holds no sound.")
        if first.sample_rate != marker.sample_rate:
            marker = StreamMarker(key, first.sample_rate, **options)
        try:
            with _destination(out) as sink:
                size = 0
                sink.write(b"" if raw else _header(first, _UNKNOWN_LENGTH))
                for block in chain([first], blocks):
                    size += _write(sink, marker.feed(block.samples))
                size += _write(sink, marker.flush())
                if not raw and out != pipes.PIPE and sink.seekable():
                    sink.seek(0)
                    sink.write(_header(first, size))
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"The stream to {out!r} broke off: {reason(error)}.") from error
    outputs.tell(outputs.wrote(out, marker.receipt.seconds, "marked"), arguments)
    outputs.save_receipt(marker.receipt, arguments)


def _checked_names(arguments: Namespace) -> tuple[str, str, int | None]:
    (name, *more), out = listed(arguments.input), arguments.out
    if more:
        raise InputError("--stream marks one input: a file, or - for standard input.")
    if arguments.format or not (arguments.raw or out == pipes.PIPE or out.lower().endswith(".wav")):
        raise InputError("--stream writes WAV: use -o - or a .wav file, and pipe it to an encoder for another format.")
    if out == pipes.PIPE:
        pipes.check_stdout()
    elif os.path.realpath(name) == os.path.realpath(out):
        raise InputError("--stream writes while it reads, so -o must not be the input.")
    outputs.check_receipt(arguments, [name, out])
    return name, out, arguments.raw


def _raw_blocks(file: io.FileIO, rate: int) -> Iterator[Audio]:
    pending = b""
    while data := file.read(1 << 16):
        pending += data
        whole, pending = pending[: len(pending) // 2 * 2], pending[len(pending) // 2 * 2 :]
        yield Audio(np.frombuffer(whole, "<i2") / np.float32(2**15), rate)


def _destination(out: str) -> AbstractContextManager[BinaryIO]:
    return nullcontext(sys.stdout.buffer) if out == pipes.PIPE else Path(out).open("wb")


def _header(like: Audio, size: int) -> bytes:
    rate, width = like.sample_rate, 2 * like.channels
    riff, data = (min(length, _UNKNOWN_LENGTH) for length in (size + _HEADER.size - 8, size))
    return _HEADER.pack(b"RIFF", riff, b"WAVEfmt ", 16, 1, like.channels, rate, rate * width, width, 16, b"data", data)


def _write(sink: BinaryIO, samples: Samples) -> int:
    size = sink.write(np.rint(samples * 2**15).clip(-(2**15), 2**15 - 1).astype("<i2").tobytes())
    sink.flush()
    return size
