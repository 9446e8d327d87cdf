"""Pieces of HTML. Whatever a visitor or a file supplied passes through `escape` here, and so stays text."""

import math
from collections.abc import Iterable, Sequence
from html import escape

from wm_core.ui.grids import Grid
from wm_core.ui.server import scratch
from wm_core.ui.visit import DEMO_KEY, Clip, Work
from wm_core.watermark import Detection
from wm_core.watermark.result import Seal, Span, format_p

NAMES = {
    "marked": "Marked",
    "unmarked": "Unmarked",
    "draft": "Draft",
    "attacked": "Attacked",
    "difference": "Difference",
}
PAPER = "https://g-milis.github.io/projects/nograd-audio-wm.html"


def notices(notes: Iterable[str], problem: str = "") -> str:
    alert = f'<p class="tm-notice tm-problem" role="alert">{escape(problem)}</p>' if problem else ""
    return alert + "".join(f'<p class="tm-notice" role="status">{escape(note)}</p>' for note in notes)


def heading(title: str, text: str = "", level: int = 3) -> str:
    """Both are the page's own HTML."""
    return f'<div class="tm-heading"><h{level}>{title}</h{level}>{f"<p>{text}</p>" if text else ""}</div>'


def hint(text: str) -> str:
    return f'<p class="tm-hint">{escape(text)}</p>' if text else ""


def p_value(log10_p: float) -> str:
    mantissa, _, exponent = format_p(log10_p).partition("e")
    return f"{mantissa}&thinsp;&times;&thinsp;10<sup>{exponent.replace('-', '&minus;')}</sup>" if exponent else mantissa


def evidence(log10_p: float) -> str:
    """The page's one leading figure, -log10 p. It is rounded down, so that 6 always means detected."""
    value = abs(log10_p)
    return f"{math.floor(value)}" if value >= 10 else f"{math.floor(10 * value) / 10:g}"


def figure(label: str, value: str, note: str, classes: str = "") -> str:
    """A large number in a verdict. All three are HTML."""
    return f'<div class="tm-figure {classes}"><span>{label}</span><b>{value}</b><small>{note}</small></div>'


def verdict(found: Detection, headline: str, text: str, *, before: Detection | None = None, beside: str = "") -> str:
    """The banner with the answer. Its icon and words carry the verdict, not its colour alone. `beside` is HTML."""
    icon = "" if found.detected else "?" if found.verdict == "too little audio to tell" else "&ndash;"
    carrying = [span for span in found.segments if span.message == found.message]
    partly = carrying and len(carrying) < len(found.segments)
    where = f"from {carrying[0].start_s:.1f} to {carrying[0].end_s:.1f} s" if partly else "read for sure"
    message = figure("Message", escape(found.message), where, "tm-message") if found.message else ""
    enough = f"{evidence(math.log10(found.alpha))} is enough"
    note = f"p = {p_value(found.log10_p)}" if found.detected else enough
    note = f"was {evidence(before.log10_p)}; {enough}" if before else note
    state, seal = (found.seal.state, f" <b>{found.seal.describe()}</b>") if found.seal else ("none", "")
    return (
        f'<div class="tm-verdict" role="status" data-detected="{str(found.detected).lower()}" data-seal="{state}">'
        f'<span class="tm-seal" aria-hidden="true">{icon}</span>'
        f'<div class="tm-words"><h2>{escape(headline)}</h2><p>{escape(text)}{seal}</p></div>'
        f"{message}{beside}{figure('Evidence', evidence(found.log10_p), note, 'tm-p')}</div>"
    )


def outcome(found: Detection) -> str:
    """The verdict in a few words, as HTML."""
    if found.verdict == "too little audio to tell":
        return "Too little audio"
    return f"Detected, evidence {evidence(found.log10_p)}" if found.detected else "No watermark found"


def edit_found(found: Detection) -> str:
    """The speed or pitch at which the mark was read."""
    if found.speed != 1:
        return f"{found.speed:.4g} times the speed" + (", pitch kept" if found.pitch == 1 else "")
    return f"pitch {12 * math.log2(found.pitch):+.1f} semitones" if found.pitch != 1 else "the original speed"


def player(
    clip: Clip,
    kind: str,
    caption: str = "",
    name: str = "",
    *,
    scale: float = 1,
    blind: bool = False,
    tokens: str = "",
    seal: Seal | None = None,
) -> str:
    """One clip of a deck. `caption` and `tokens` are HTML. A blind player shows nothing that could tell it apart."""
    name, source = escape(name or NAMES[kind]), escape(scratch.url(clip.path))
    heights = [3.0 if blind else max(0.5, min(19.5, 19.5 * peak / scale)) for peak in clip.outline]
    strokes = "".join(f"M{i + 0.5} {20 - height:.1f}v{2 * height:.1f}" for i, height in enumerate(heights))
    wave = f'<svg viewBox="0 0 {len(heights)} 40" preserveAspectRatio="none"><path d="{strokes}"/></svg>'
    file = clip.download or clip.path
    link = (
        f'<div class="tm-outlets"><a class="tm-save" href="{escape(scratch.url(file))}" download="{escape(file.name)}" '
        f'aria-label="Download: {name}">{escape(file.suffix[1:].upper())}</a>'
        f'<button class="tm-save tm-send" title="Send to a phone" aria-label="Send to a phone: {name}">Phone</button>'
        "</div>"
    )
    return (
        f'<div class="tm-player" data-kind="{kind}">'
        f'<button class="tm-play" aria-label="Play: {name}" aria-pressed="false"></button>'
        f'<div class="tm-name"><b>{name}</b><span>{caption}</span></div>{"" if blind else link}'
        f'<div class="tm-wave" role="slider" tabindex="0" aria-label="Position: {name}" aria-valuenow="0">'
        f"{wave}{wave}{_doubted(seal, clip.seconds)}</div><time>{clip.seconds:.1f} s</time>{tokens}"
        f'<audio src="{source}" preload="none" data-preload="{"auto" if clip.seconds < 60 else "metadata"}">'
        "</audio></div>"
    )


def _doubted(seal: Seal | None, seconds: float) -> str:
    """Bands on a player's timeline, where the seal says that the sound is not what was sealed."""
    if seal is None:
        return ""
    spans = [Span(0, seconds)] if seal.state == "copied" else seal.altered
    return "".join(
        f'<mark style="left:{span.start_s / seconds:.1%};width:{(span.end_s - span.start_s) / seconds:.1%}" '
        f'title="{seal.state.capitalize()} from {span.start_s:.1f} to {span.end_s:.1f} s"></mark>'
        for span in spans
    )


def graded(clip: Clip, kind: str, found: Detection, grid: Grid, name: str, scale: float, *, pick: bool = False) -> str:
    """A player with its verdict and its tokens."""
    verdict = "Detected" if found.detected else outcome(found)
    verdict += f", seal {found.seal.state}" if found.seal else ""
    tokens = grid.html(name.lower(), pick=kind * pick)
    return player(
        clip, kind, f"{verdict}. <b>{grid.share:.0%} green</b>", name, scale=scale, tokens=tokens, seal=found.seal
    )


def pair(work: Work) -> str:
    scale, grids = loudest(work.marked, work.unmarked), work.grids
    takes = (("marked", work.marked, work.found), ("unmarked", work.unmarked, work.found_unmarked))
    return f'<i data-stem="{escape(work.stem)}"></i>' + deck(
        [graded(c, kind, f, grids[kind], NAMES[kind], scale, pick=bool(work.steps)) for kind, c, f in takes]
    )


def name_of(work: Work, kind: str) -> str:
    return "Original" if kind == "draft" and work.order.recording else NAMES[kind]


def exports(name: str, *kinds: str) -> str:
    """Buttons that save the chart or the table with this id."""
    links = (f'<button class="tm-save" data-export="{kind}" data-of="{name}">{kind.upper()}</button>' for kind in kinds)
    return f'<span class="tm-exports">{"".join(links)}</span>'


def deck(players: Sequence[str], classes: str = "") -> str:
    """Players that share a position: starting one takes over from the one before."""
    return f'<div class="tm-deck {classes}">{"".join(players)}</div>'


def loudest(*clips: Clip) -> float:
    """One scale for the outlines of a deck, so that they show differences of level."""
    return max(*(peak for clip in clips for peak in clip.outline), 1e-4)


def versions(work: Work, classes: str = "") -> str:
    captions = {"marked": outcome(work.found), "unmarked": outcome(work.found_unmarked), "draft": "Before the codec"}
    scale = loudest(*work.clips.values())
    return deck([player(clip, kind, captions[kind], scale=scale) for kind, clip in work.clips.items()], classes)


def subject(work: Work) -> str:
    """Which take a tab is working on."""
    title = work.title if len(work.title) <= 200 else work.title[:200] + "\N{HORIZONTAL ELLIPSIS}"
    return f'<p class="tm-subject" data-stem="{escape(work.stem)}"><span>Clip</span> <q>{escape(title)}</q></p>'


def key_name(key: str) -> str:
    return "the public demo key" if key.strip() == DEMO_KEY else "your key"


def facts(rows: Iterable[tuple[str, str, str]]) -> str:
    """(class, label, value) as a row of figures. All three are the page's own HTML."""
    cells = "".join(f'<div class="{kind}"><dt>{label}</dt><dd>{value}</dd></div>' for kind, label, value in rows)
    return f'<dl class="tm-facts">{cells}</dl>'
