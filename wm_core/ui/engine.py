"""The page's way into the engine: the host's rules are checked here, and work that needs a GPU is sent to one."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, Unpack

from wm_core import api, attacks
from wm_core.attacks.neural import NEURAL_ATTACKS
from wm_core.audio import Audio, load
from wm_core.audio.limiter import keep_ceiling
from wm_core.audio.rewrite import UnwritableError
from wm_core.audio.tracks import load_tracks
from wm_core.clusters.store import find_map
from wm_core.errors import InputError, TokenmarkWarning, check_range
from wm_core.files import mark_file
from wm_core.limits import check_prompt, limits
from wm_core.models import registry
from wm_core.progress import Progress, part, silent
from wm_core.receipt import Receipt
from wm_core.settings import Options, Settings
from wm_core.ui import _stock
from wm_core.ui.server import durations, gpu, notices, scratch
from wm_core.ui.server.host import Host, check_map
from wm_core.ui.steps import Steps, marker_of
from wm_core.ui.visit import Clip, Order, Visit, Work, examples, file_stem
from wm_core.watermark import Detection
from wm_core.watermark.reading import Warp
from wm_core.watermark.search.stages import detect_among

_T = TypeVar("_T")


def take(host: Host, order: Order, progress: Progress = silent) -> api.Take:
    return gpu.call_for(_gpu_seconds(host, order, takes=1), _take, progress, host, order)


def takes(host: Host, orders: Sequence[Order], progress: Progress = silent) -> list[api.Take]:
    """Takes of one model and prompt, in one GPU call."""
    return gpu.call_for(_gpu_seconds(host, orders[0], len(orders)), _takes, progress, host, orders)


def _takes(host: Host, orders: Sequence[Order], progress: Progress) -> list[api.Take]:
    return [_take(host, o, part(progress, i / len(orders), (i + 1) / len(orders))) for i, o in enumerate(orders)]


def _gpu_seconds(host: Host, order: Order, takes: int) -> float:
    """What can be refused without the model is refused here, before it costs the visitor any quota."""
    spec = host.model(order.model)
    check_map(order.options.get("cluster_map"))
    if spec.traits.light or order.recording:
        return 0
    if order.seconds is not None:
        check_range("seconds", order.seconds, 0.1, limits().seconds)
    prompt = check_prompt(order.prompt) if order.prompt or not order.audio else ""
    return durations.generating(spec, prompt, order.seconds, takes)


def _take(host: Host, order: Order, progress: Progress) -> api.Take:
    audio = load(scratch.existing(order.audio)) if order.audio else None
    if order.recording:
        if audio is None:
            raise InputError("There is no recording yet: choose a file, or record one.")
        progress(0.3, "Marking the recording")
        return retake(host, order, audio, progress)
    more: dict[str, Any] = {"audio": audio, "transcript": order.transcript, **_marking(order)}
    more["voice"] = host.voice(order.model, order.voice)
    return api.generate(order.model, order.prompt, order.key, seconds=order.seconds, progress=progress, **more)


def retake(host: Host, order: Order, draft: Audio | None, progress: Progress) -> api.Take:
    """A take with another key or scheme. Where there is a draft, it is not made again."""
    if draft is None:
        return take(host, order, progress)
    made = api.mark(draft, order.key, **_marking(order))
    if order.recording:
        keep_ceiling(made.audio, draft)
    return made


def _marking(order: Order) -> dict[str, Any]:
    return {"seed": order.seed, "strength": order.strength, "message": order.message, **order.options}


def _take_and_file(host: Host, order: Order, progress: Progress) -> tuple[api.Take, Path | None]:
    """With the take of a recording, the file that was brought, of which only the sound differs."""
    if not (order.recording and order.audio):
        return take(host, order, progress), None
    upload = scratch.existing(order.audio)
    stem = f"{upload.stem[:50]}-marked"
    path = scratch.new_path(stem + upload.suffix[:10])
    try:
        marked = mark_file(upload, path, order.key, format="same", progress=progress, **_marking(order))
    except UnwritableError as error:
        warnings.warn(f"{error} The marked sound downloads as WAV.", TokenmarkWarning, stacklevel=2)
        return take(host, order, progress), None
    return marked.take, path if path.suffix.lower() == marked.ending else path.rename(
        path.parent / (stem + marked.ending)
    )


def detect(
    host: Host,
    audio: Audio | Path,
    key: str,
    search: str,
    progress: Progress = silent,
    *,
    receipt: Receipt | None = None,
    model: str | None = None,
    **options: Unpack[Options],
) -> Detection:
    named = model or (receipt.model if receipt else None)
    if not named and not all(spec.name in host.models for spec in registry.tried_unnamed()):
        named = registry.DEFAULT_MODEL
    specs = [host.model(named)] if named else registry.tried_unnamed()
    check_map(options.get("cluster_map"))
    more: dict[str, Any] = {"model": named, "receipt": receipt, **options}
    seconds = 0 if all(spec.traits.light for spec in specs) else durations.detecting(_length(audio))
    return gpu.call_for(seconds, api.detect, progress, audio, key, search, **more)


def _length(audio: Audio | Path) -> float:
    return audio.seconds if isinstance(audio, Audio) else sum(track.audio.seconds for track in load_tracks(audio))


def detect_each(
    host: Host, clips: Sequence[tuple[Audio, Receipt]], key: str, search: str, progress: Progress = silent
) -> list[Detection]:
    """Many clips in one GPU call, since ZeroGPU also counts a visitor's calls."""
    length = sum(audio.seconds for audio, receipt in clips if not host.model(receipt.model).traits.light)
    return gpu.call_for(length and durations.detecting(length), _detect_each, progress, host, clips, key, search)


def _detect_each(
    host: Host, clips: Sequence[tuple[Audio, Receipt]], key: str, search: str, progress: Progress
) -> list[Detection]:
    return [
        detect(host, audio, key, search, part(progress, i / len(clips), (i + 1) / len(clips)), receipt=receipt)
        for i, (audio, receipt) in enumerate(clips)
    ]


def attack(
    host: Host,
    audio: Audio,
    steps: Sequence[str],
    model: str,
    seed: int = 0,
    progress: Progress = silent,
    *,
    other: Audio | None = None,
) -> Audio:
    """`model` says how long a frame is, which the shift counts in."""
    host.check_attacks(steps)
    codec = registry.load_codec(host.model(model).name, None, progress)
    neural = any(spec in NEURAL_ATTACKS for spec, _ in attacks.parse(*steps))
    seconds = durations.attacking(audio.seconds) if neural else 0
    frame_seconds = codec.frame_samples / codec.sample_rate
    return gpu.call_for(seconds, _attack, progress, audio, steps, seed=seed, frame_seconds=frame_seconds, other=other)


def _attack(audio: Audio, steps: Sequence[str], progress: Progress, **options: Any) -> Audio:
    progress(0.0, "Attacking the clip")
    return attacks.attack(audio, *steps, **options)


def needs_no_receipt(receipt: Receipt) -> bool:
    """Whether `detect` finds such a take with the key alone."""
    spec = registry.MODELS[receipt.model]
    if not (spec.traits.tried_unnamed and receipt.cluster_map == spec.released_map):
        return False
    usual = Settings.resolve(spec).under(find_map(spec.released_map) if spec.released_map else None).scheme
    return (receipt.gamma, receipt.period, set(receipt.channels)) == (usual.gamma, usual.period, set(usual.channels))


def produce(host: Host, order: Order, progress: Progress) -> tuple[Work, api.Take, api.Take]:
    """A marked take and its unmarked twin, both stored and tested. It takes at most one GPU call."""
    return gpu.call_for(_gpu_seconds(host, order, takes=2), _produce, progress, host, order)


def _produce(host: Host, order: Order, progress: Progress) -> tuple[Work, api.Take, api.Take]:
    key, spec, last = order.key or "", host.model(order.model), part(progress, 0.85, 1.0)
    parallel = spec.traits.frees_python and not order.recording
    first, second = [part(progress, 0.0, 0.85)] * 2 if parallel else (part(progress, 0, 0.5), part(progress, 0.5, 0.85))
    with _beside(parallel, take, host, replace(order, key=None), second) as sampled_twin:
        marked, file = _take_and_file(host, replace(order, key=key), first)
        twin = retake(host, replace(order, key=None), marked.draft, second) if marked.draft else sampled_twin()
    receipt, stem = marked.receipt, file_stem(order.prompt or (order.audio.stem if order.audio else ""))
    with _beside(parallel, _tested_twin, twin, receipt, key, order.message, stem) as tested_twin:
        clip, steps = Clip.keep(marked.audio, f"{stem}-marked"), {}
        if marked.choices:
            marker = marker_of(receipt, key, order.message)
            steps["marked"] = Steps.keep(marked, marked.choices, marker, marked._read_back)
        # Where that is quick, the marked take is tested just as its download would be, so that it has one figure.
        search, told = "full" if spec.traits.light else "align", None if needs_no_receipt(receipt) else receipt
        found = detect(host, clip.audio(), key, search, last, receipt=told)
        unmarked, found_unmarked, twin_steps = tested_twin()
    work = Work(
        order=order,
        title=order.prompt or (order.audio.name if order.audio else ""),
        marked=replace(clip, download=file),
        unmarked=unmarked,
        draft=Clip.keep(marked.draft, f"{stem}-original") if marked.draft else None,
        receipt=receipt,
        found=found,
        found_unmarked=found_unmarked,
        reading=marked.reading,
        steps=steps | twin_steps,
    )
    return work, marked, twin


def _tested_twin(
    twin: api.Take, receipt: Receipt, key: str, message: str | None, stem: str
) -> tuple[Clip, Detection, dict[str, Steps]]:
    detector, steps = api.Detector(key, "align", receipt=receipt), {}
    (target,) = detector.targets(twin.audio)  # which reads the twin once, for its test and for its grid
    if twin.choices:
        frames = target.reader.read(Warp(), 1)
        steps["unmarked"] = Steps.keep(twin, twin.choices, marker_of(receipt, key, message), frames)
    return Clip.keep(twin.audio, f"{stem}-unmarked"), detector.named(*detect_among([target], "align")), steps


@contextmanager
def _beside(parallel: bool, work: Callable[..., _T], *arguments: Any) -> Iterator[Callable[[], _T]]:
    """Gives a function that returns the work's result. If `parallel`, the work starts now, on another thread."""
    if not parallel:
        yield partial(work, *arguments)
        return
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(copy_context().run, work, *arguments).result


def _work(host: Host, order: Order, progress: Progress) -> Work:
    item = next((item for item in _stock.items if item.order == order), None)
    return item.work(progress) if item else produce(host, order, progress)[0]


def _offer_examples(host: Host, orders: Sequence[Order]) -> None:
    """An example's message stays in the form when the next example is chosen, so those orders are stock too."""

    def make(order: Order, progress: Progress) -> Work:
        return produce(host, order, progress)[0]

    messages = {order.message for order in orders if order.message}
    later = [replace(order, message=message) for order in orders for message in messages if message != order.message]
    _stock.items[:] = [_stock.Item(order, make, early=order in orders) for order in (*orders, *later)]


def current_work(host: Host, visit: Visit, progress: Progress) -> Work:
    """The visitor's take. One who has not made any gets the first example, so that every tab works at once."""
    if visit.work is None:
        if visit._lost:
            raise InputError("Your clip is no longer on the server: make it again in the Generate tab.")
        example = examples()[0]
        order = Order(model=example.model, prompt=example.prompt, message=example.message or None)
        work = _work(host, _stock.items[0].order if _stock.items else order, progress)
        return visit.work or visit.adopt(work)  # Another request of theirs may have finished first.
    return visit.work


def warm_up() -> None:
    """Make the examples, and pay for imports and first runs, in the order in which a visitor needs them."""
    with notices.collected([]):
        works = [item.work(silent) for item in _stock.items if item.early]
        for work in works[:1]:
            api.detect(attacks.attack(work.marked.audio(), "mp3"), "another key, so that the whole search runs")
        attacks.warm_up()
