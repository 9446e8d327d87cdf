"""`tokenmark detect`: files, folders or a pipe, for one key or several."""

import json
from argparse import Namespace
from typing import TYPE_CHECKING

from wm_core.cli import many, pipes
from wm_core.cli.options import WATERMARK, given, keys
from wm_core.cli.terminal import progress_line, say

if TYPE_CHECKING:
    from wm_core.files.folders import Item
    from wm_core.progress import Progress
    from wm_core.watermark import Detection
    from wm_core.watermark.result import Segment


def detect(arguments: Namespace) -> int:
    from wm_core.files.folders import find_files
    from wm_core.files.jobs import Detecting

    pipes.check_one_reader(*arguments.files)
    with progress_line() as progress:
        options = given(arguments, "model", "receipt", "search", "alpha", "budget", "shortcuts", *WATERMARK)
        work = Detecting(keys(arguments), progress, **options)
    listing = find_files(arguments.files)
    many.mention_passed_over(listing)

    def here(item: "Item", progress: "Progress") -> "Detection":
        return work.detector.detect(pipes.source(item.source), progress)

    if pipes.PIPE in arguments.files:  # Only this process has the pipe.
        outcomes = many.outcomes(here, listing.items, Namespace(jobs=1))
    else:
        outcomes = many.outcomes(work, listing.items, arguments, work.light)
    failed = detected = 0
    for outcome in outcomes:
        file, found = outcome.item.source, outcome.result
        failed, detected = failed + (found is None), detected + bool(found and found.detected)
        if arguments.json:
            say(json.dumps({"file": file, **(found.to_dict() if found else {"error": outcome.error})}))
        for line in _lines(file, found) if found and not arguments.json else ():
            say(line)
    if len(listing.items) > 1 and not arguments.json:
        unread = f"; {failed} could not be tested" if failed else ""
        say(f"The mark is in {detected} of {len(listing.items)} files{unread}.")
    return 2 if failed else 0


def _lines(file: str, found: "Detection") -> list[str]:
    from wm_core.watermark.result import format_p

    mixed = len({(span.model, span.scheme) for span in found.segments}) > 1
    channels = "  ".join(f"{channel.z:.1f}" for channel in found.channels)
    tracks = [
        f"  In {track.describe()}: {'detected' if track.detected else 'not found'} (p = {format_p(track.log10_p)})"
        + (f", for key {track.key_index + 1}" if found.keys > 1 and track.key_index is not None else "")
        for track in found.tracks
    ]
    return [
        f"{file}: {found.describe()}",
        *tracks,
        *([f"  The mark of {found.model}, scheme {found.scheme}"] if found.detected and not mixed else []),
        f"  z = {found.z:.1f}, where {found.z_threshold:.1f} is needed. By channel: {channels}",
        *(_span(span, found, mixed) for span in found.segments),
        f"  The paper's count, not calibrated: z = {found.paper.z:.1f}, p = {format_p(found.paper.log10_p)}",
    ]


def _span(span: "Segment", found: "Detection", mixed: bool) -> str:
    """With whatever sets it apart from the other spans."""
    from wm_core.watermark.result import format_p

    words = [f"  Marked from {span.start_s:.1f} to {span.end_s:.1f} s (p = {format_p(span.log10_p)})"]
    words += [f"by {span.model}, scheme {span.scheme}"] * mixed
    words += [f"key {span.key_index + 1}"] if found.keys > 1 and span.key_index is not None else []
    words += [f"at {span.speed:.4g} times the speed"] * (span.speed != found.speed)
    return ", ".join(words + [f'message "{span.message}"'] * bool(span.message))
