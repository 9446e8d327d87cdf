"""The two long experiments of the Attack tab: the paper's suite, and a sweep of one attack."""

from collections.abc import Iterator
from dataclasses import replace
from html import escape

import numpy as np

from wm_core.attacks import PAPER_SUITE, Attack
from wm_core.progress import Progress, part
from wm_core.ui import engine
from wm_core.ui.markup import evidence
from wm_core.ui.server import notices
from wm_core.ui.server.host import Host
from wm_core.ui.visit import Work
from wm_core.watermark import Detection

SCHEMES = {"base": "Base", "h0": "Paper", "clock": "Clock"}
ROWS: dict[str, tuple[str, ...]] = {"No attack": ()} | {name: (step,) for name, step in PAPER_SUITE.items()}
_POINTS = 9


def suite(host: Host, work: Work, progress: Progress) -> Iterator[list[Detection]]:
    """For each of ROWS, the take marked again under each of SCHEMES, and last the unmarked twin as a control."""
    draft, columns = work.draft.audio() if work.draft else None, []
    for index, scheme in enumerate(SCHEMES):
        order = replace(work.order, options={**work.order.options, "scheme": scheme}, message=None)
        with notices.collected([]):  # That a scheme is too weak is the table's news, not a warning.
            made = engine.retake(host, order, draft, part(progress, 0.05 * index, 0.05 * (index + 1)))
        columns.append((made.audio, made.receipt))
    columns.append((work.unmarked.audio(), columns[-1][1]))
    for row, (name, steps) in enumerate(ROWS.items()):
        step = _steady(progress, 0.15 + 0.85 * row / len(ROWS), name)
        worn = [(engine.attack(host, audio, steps, r.model, progress=step), r) for audio, r in columns]
        yield engine.detect_each(host, worn, work.key, "full", step)


def suite_table(rows: list[list[Detection]]) -> str:
    """Rows that are still to come stand empty."""
    most = max((-found.log10_p for row in rows for found in row), default=0)
    notes = ("plain tokens", "clusters, h = 0", "clusters, clock", "control")
    head = "".join(
        f"<th>{name}<small>{note}</small></th>"
        for name, note in zip([*SCHEMES.values(), "Unmarked"], notes, strict=True)
    )
    body = ""
    for index, (name, steps) in enumerate(ROWS.items()):
        cells = [_cell(found, most) for found in rows[index]] if index < len(rows) else ["<td></td>"] * len(notes)
        body += f'<tr><th title="{escape(" ".join(steps))}">{escape(name)}</th>{"".join(cells)}</tr>'
    return f'<table class="tm-table"><thead><tr><th>Attack</th>{head}</tr></thead><tbody>{body}</tbody></table>'


def _cell(found: Detection, most: float) -> str:
    strength = abs(found.log10_p)
    bar = f'style="--share:{100 * strength / max(most, 20):.0f}%"'
    mark = "&check;" if found.detected else "&ndash;"
    return f'<td data-detected="{str(found.detected).lower()}" {bar}><i>{mark}</i>{evidence(found.log10_p)}</td>'


def strengths(attack: Attack) -> tuple[list[float], bool]:
    """Values over the attack's whole range, from mild to harsh where it has a direction; and if they are geometric."""
    low = attack.low or attack.step
    geometric = low > 0 and attack.high / low >= 4 and attack.low >= 0 and "dB" not in attack.unit
    if attack.choices:
        picks = np.linspace(0, len(attack.choices) - 1, _POINTS).round().astype(int)
        values = [float(sorted(attack.choices)[index]) for index in picks]
    else:
        spread = np.geomspace(low, attack.high, _POINTS) if geometric else np.linspace(attack.low, attack.high, _POINTS)
        values = [min(max(float(f"{value:.2g}"), attack.low), attack.high) for value in spread]
    return sorted(set(values), reverse=attack.stronger == "lower"), geometric


def sweep(host: Host, work: Work, attack: Attack, values: list[float], progress: Progress) -> Iterator[Detection]:
    audio = work.marked.audio()
    for index, value in enumerate(values):
        step = _steady(progress, index / len(values), f"{attack.title} at {value:g} {attack.unit}")
        worn = engine.attack(host, audio, [f"{attack.name}={value:g}"], work.receipt.model, progress=step)
        yield engine.detect(host, worn, work.key, "full", step, receipt=work.receipt)


def breaking_point(attack: Attack, values: list[float], results: list[Detection]) -> str:
    lost = [f"{value:g}" for value, found in zip(values, results, strict=True) if not found.detected]
    if not lost:
        return f"The mark held at every value tried, from {values[0]:g} to {values[-1]:g} {attack.unit}."
    if len(lost) == len(values):
        return "The mark was lost at every value tried."
    return f"The mark was lost at {', '.join(lost)} {attack.unit}, and held at the other values."


def _steady(progress: Progress, done: float, step: str) -> Progress:
    """A callback that can still cancel the work, while the bar keeps one place and one name."""
    return lambda *_: progress(done, step)
