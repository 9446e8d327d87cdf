"""One model from end to end: is the mark in the tokens, does it survive as audio, and is it found nowhere else?"""

import warnings
from dataclasses import dataclass
from statistics import median
from typing import Unpack

import numpy as np

from wm_core.api import detect, generate
from wm_core.audio import mono
from wm_core.clusters.confusion import RoundTrip
from wm_core.errors import TokenmarkWarning, check_range
from wm_core.evaluation.clips.prompts import key_for, prompt_for
from wm_core.evaluation.measures.trials import DETECTED
from wm_core.models import registry
from wm_core.progress import Progress, part, silent
from wm_core.settings import PLAIN, Options, Settings
from wm_core.watermark import Key, score_tokens


@dataclass(frozen=True, kw_only=True)
class Check:
    """Evidence is the calibrated -log10 p of each clip. Match rates are given for each of `channels`."""

    model: str
    scheme: str
    gamma: float
    delta: float
    channels: list[int]
    cluster_map: str | None
    seconds: list[float]
    codec_fingerprint: str
    generator_fingerprint: str | None
    """Of the generator's own codec, where it has one."""
    same_codec: bool | None
    sampled_tokens: list[float]
    marked: list[float]
    unmarked: list[float]
    wrong_key: list[float]
    r: list[float]
    r_cl: list[float]
    passed: bool
    """Every marked clip was detected, no other was, and the codecs do not differ."""
    findings: list[str]
    """What the outcome means, and what to do about it."""

    def describe(self) -> str:
        def evidence(values: list[float]) -> str:
            found = sum(value >= DETECTED for value in values)
            return f"median {median(values):6.1f}, least {min(values):6.1f}, detected in {found} of {len(values)}"

        codecs = {
            True: "the same as the generator's",
            False: f"NOT the generator's ({self.generator_fingerprint})",
            None: "the generator has no codec to compare with",
        }
        return "\n".join(
            [
                f"{self.model}: {len(self.marked)} marked and unmarked, about {median(self.seconds):.1f} s each, "
                f"scheme {self.scheme}, gamma {self.gamma:g}, delta {self.delta:g}",
                f"Map: {self.cluster_map or 'none, so plain tokens'}",
                f"Codec that detection loads: {self.codec_fingerprint}, {codecs[self.same_codec]}",
                f"Evidence as -log10 p, where {DETECTED:g} counts as detected:",
                f"  sampled tokens  {evidence(self.sampled_tokens)}",
                f"  marked audio    {evidence(self.marked)}",
                f"  unmarked audio  {evidence(self.unmarked)}",
                f"  wrong key       {evidence(self.wrong_key)}",
                "After decoding and encoding again, the share that keeps its token (r) and its cluster (r_cl):",
                *(
                    f"  channel {channel}       r {r:.2f}, r_cl {r_cl:.2f}"
                    for channel, r, r_cl in zip(self.channels, self.r, self.r_cl, strict=True)
                ),
                "Passed." if self.passed else "Not passed.",
                *self.findings,
            ]
        )


def check_model(
    model: str = registry.DEFAULT_MODEL,
    *,
    clips: int = 3,
    seconds: float | None = None,
    weights: str | None = None,
    progress: Progress = silent,
    **options: Unpack[Options],
) -> Check:
    """Generate `clips` marked clips and their unmarked twins, and test them with the alignment search."""
    spec = registry.model_spec(model)
    check_range("clips", clips, 1, 1000, whole=True)
    if seconds is not None:
        check_range("seconds", seconds, 0.1, 600)
    settings = Settings.resolve(spec, options)
    codec = registry.load_codec(model, weights, part(progress, 0.0, 0.05))
    cluster_map = settings.maps(codec)[0]
    settings = settings.under(cluster_map)
    options["cluster_map"] = options.get("cluster_map") or (cluster_map.id if cluster_map else PLAIN)
    own = getattr(registry.load_generator(model, weights, part(progress, 0.05, 0.1)), "codec", None)

    evidence: dict[str, list[float]] = {"sampled_tokens": [], "marked": [], "unmarked": [], "wrong_key": []}
    trips, lengths = [], []
    for index in range(clips):
        step = part(progress, 0.1 + 0.9 * index / clips, 0.1 + 0.9 * (index + 1) / clips)
        key, prompt = key_for("check", index), prompt_for(spec, index, seconds or spec.traits.usual_seconds)
        with warnings.catch_warnings():  # the findings say the same, once
            warnings.simplefilter("ignore", TokenmarkWarning)
            marked, twin = (
                generate(model, prompt, k, index, seconds, weights=weights, progress=part(step, *span), **options)
                for k, span in ((key, (0.0, 0.4)), (None, (0.4, 0.8)))
            )
        step(0.8, f"Detecting clip {index + 1} of {clips}")
        marker = settings.marker(Key(key), codec, cluster_map)
        evidence["sampled_tokens"].append(abs(score_tokens(marked.tokens, marker).log10_p))
        for name, take, k in (("marked", marked, key), ("unmarked", twin, key), ("wrong_key", marked, f"not {key}")):
            evidence[name].append(abs(detect(take.audio, k, "align", model=model, weights=weights, **options).log10_p))
        read = codec.encode(mono(marked.audio, codec.sample_rate))
        frames = min(read.shape[1], marked.tokens.shape[1])
        trips.append(
            RoundTrip(marked.tokens[: codec.channels, :frames], read[None, :, :frames], spec.traits.rest_token)
        )
        lengths.append(round(marked.audio.seconds, 2))

    trip, channels = RoundTrip.join(trips), list(settings.scheme.channels)
    r, r_cl = (np.nan_to_num(trip.match_rate(c))[0, channels].round(4).tolist() for c in (None, marker.clusters))
    same_codec = None if own is None else own.fingerprint == codec.fingerprint
    problems = _problems(evidence, same_codec, float(np.mean(r_cl)))
    findings = problems or ["The mark is in the tokens, survives as audio, and is found with its own key alone."]
    if cluster_map is None and settings.kind.partition:
        findings = [*findings, f"No cluster map was used. Fit one for a sturdier mark: tokenmark fit --model {model}"]
    progress(1.0, "Done")
    return Check(
        model=model,
        scheme=settings.name,
        gamma=settings.scheme.gamma,
        delta=float(settings.scheme.delta),
        channels=channels,
        cluster_map=cluster_map.id if cluster_map else None,
        seconds=lengths,
        codec_fingerprint=codec.fingerprint,
        generator_fingerprint=None if own is None else own.fingerprint,
        same_codec=same_codec,
        **evidence,
        r=r,
        r_cl=r_cl,
        passed=not problems,
        findings=findings,
    )


def _problems(evidence: dict[str, list[float]], same_codec: bool | None, r_cl: float) -> list[str]:
    problems = []
    if same_codec is False:
        problems.append(
            "Detection loaded other codec weights than the generator renders with, so it reads other tokens. "
            "Give both the generator's checkpoint with --weights, and fit the map again."
        )
    if min(evidence["sampled_tokens"]) < DETECTED:
        problems.append(
            "The sampled tokens of some clips hold too little evidence, before any audio is made. The clips are too "
            "short, or the model is too sure of its tokens for this bias: raise --seconds or --delta."
        )
    if any(t >= DETECTED > m for t, m in zip(evidence["sampled_tokens"], evidence["marked"], strict=True)):
        problems.append(
            f"The mark is in the tokens but gets lost in the audio: {r_cl:.0%} of them come back in their cluster. "
            "A map fitted on more audio of this kind raises that share, and longer clips make up for it. "
            "A share near chance means that the codec does not read its own output, as with untrained weights."
        )
    if max(*evidence["unmarked"], *evidence["wrong_key"]) >= DETECTED:
        problems.append(
            "A mark was found in unmarked audio or with a wrong key. That should happen once in a million tests: "
            "do not rely on this model's verdicts, and please report it."
        )
    return problems
