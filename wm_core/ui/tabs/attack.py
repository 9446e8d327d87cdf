"""Attack: damage the marked clip, and see what is left of the evidence and of the sound."""

from collections.abc import Iterator
from dataclasses import replace

import gradio as gr

from wm_core.attacks import ATTACKS, PRESETS, parse
from wm_core.attacks.enemies import ENEMIES, ENEMY_KEY
from wm_core.audio import Audio
from wm_core.progress import part
from wm_core.ui import damage, engine, figures, markup, widgets
from wm_core.ui.damage import Damage
from wm_core.ui.figures import style
from wm_core.ui.grids import Grid
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server.host import Host
from wm_core.ui.tabs import stress
from wm_core.ui.tabs.form import segmented
from wm_core.ui.visit import Clip
from wm_core.watermark import Detection

MP3 = "mp3=64"

_VIEWS = [("By hand", "hand"), ("Whole suite", "suite"), ("Sweep", "sweep")]
_SUITE = (
    "Your clip is marked again with three schemes, at one gamma and delta and without a message, and meets each of "
    "the paper's attacks. The figures are the evidence; &check; is detected."
)
_SWEEP = "One attack alone, over its whole range."
_SHEET = '<div class="tm-card tm-roomy">{}</div>'
_TOO_LITTLE = "too little audio to tell"
_HEIGHT = 250


class AttackTab:
    def __init__(self, host: Host, visit: gr.State, tab: gr.Tab) -> None:
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                self.view = gr.Radio(
                    _VIEWS, value="hand", label="Experiment", interactive=True, **segmented("attack-view")
                )
                with gr.Column(elem_classes="tm-view-hand"):
                    self.chain = widgets.chain_editor(host, MP3)
                with gr.Column(elem_classes="tm-view-suite"):
                    widgets.html(markup.heading("The paper's attack suite", _SUITE, 2))
                    run_suite = gr.Button("Run the whole suite", variant="primary", elem_id="run-suite")
                with gr.Column(elem_classes="tm-view-sweep"):
                    widgets.html(markup.heading("Where does it break?", _SWEEP, 2))
                    choices = [
                        (widgets.attack_title(ATTACKS[n]), n) for n in host.attacks if not ATTACKS[n].needs_other
                    ]
                    swept = widgets.select("swept", "Attack to sweep", choices, "snr")
                    run_sweep = gr.Button("Run the sweep", variant="primary", elem_id="run-sweep")
            with gr.Column(elem_classes="tm-main"):
                with gr.Column(elem_classes="tm-view-hand"):
                    lane = Lane("attack", host, visit)
                    with Result("attack", follows=True) as by_hand:
                        self._draw_damage()
                with gr.Column(elem_classes="tm-view-suite"):
                    suite_lane = Lane("suite", host, visit)
                    widgets.html(_SHEET.format(stress.suite_table([])), elem_classes="tm-until")
                    with Result("suite") as suite:
                        self._table = widgets.html(elem_id="suite")
                with gr.Column(elem_classes="tm-view-sweep"):
                    long_lane = Lane("stress", host, visit)
                    with Result("sweep") as sweep:
                        self._break = widgets.html(elem_id="sweep-outcome")
                        with gr.Column(elem_classes="tm-card"):
                            self._curve = widgets.chart("sweep", "Evidence at each value")
        by_hand.made_from({self.chain: "chain of attacks"})
        sweep.made_from({swept: "attack"})

        triggers, outputs = [self.chain.input, by_hand.again.click], [self._summary, self._z, self._spectra]
        lane.on(triggers, self._attack, [self.chain], outputs, result=by_hand, latest=True)
        suite_lane.on([run_suite.click, suite.again.click], self._suite, [], [self._table], result=suite, pool="long")
        triggers, outputs = [run_sweep.click, sweep.again.click], [self._curve, self._break]
        long_lane.on(triggers, self._sweep, [swept], outputs, result=sweep, pool="long")

    def _draw_damage(self) -> None:
        self._summary = widgets.html(elem_id="attack-summary")
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=5, min_width=300, elem_classes="tm-card"):
                self._z = widgets.chart("attack-z", "How strongly each channel shows the mark")
            with gr.Column(scale=4, min_width=280, elem_classes="tm-card"):
                self._spectra = widgets.chart("attack-spectra", "The damage")

    def _attack(self, job: Job, chain: str) -> Updates:
        work, steps = job.work(), str(chain).split()
        worn = damage.inflict(job.host, work, steps, part(job.progress, 0, 0.3))

        def test(audio: Audio, key: str, search: str) -> Detection:
            return engine.detect(job.host, audio, key, search, part(job.progress, 0.3, 1), receipt=work.receipt)

        found = test(worn.after, work.key, "full") if steps else work.found
        before = test(worn.before, work.key, "align") if worn.forged else work.found
        enemy = None
        if "overwrite" in str(chain):  # The enemy has settings of their own, so the take's receipt is of no use.
            enemy = engine.detect(job.host, worn.after, ENEMY_KEY, "full", part(job.progress, 1, 1))
        clip = Clip.keep(worn.after, f"{work.stem}-{'-'.join(spec.name for spec, _ in parse(*steps)[:3]) or 'as-is'}")
        first = Clip.keep(worn.before, "unmarked-speech") if worn.forged else work.marked
        job.clips["attacked"] = job.visit.attack(work, clip, steps)
        scale = markup.loudest(first, clip)
        grid = Grid.of(before) if worn.forged else replace(work.grids["marked"], score=())
        players = [
            markup.graded(first, "unmarked" if worn.forged else "marked", before, grid, "Before", scale),
            markup.graded(clip, "attacked", found, Grid.of(found), "After", scale),
        ]
        clips = [("Before", style.UNMARKED if worn.forged else style.MARKED, before), ("After", style.ATTACKED, found)]
        return {
            self._summary: _verdict(before, found, enemy, worn, steps)
            + markup.deck(players, "tm-follow")
            + markup.subject(work),
            self._z: widgets.drawn(figures.z_scores(clips, height=_HEIGHT, **figures.naming(work.receipt.model))),
            self._spectra: widgets.drawn(figures.panels({"Before": worn.before, "After": worn.after}, _HEIGHT)),
        }

    def _suite(self, job: Job) -> Iterator[Updates]:
        work, rows = job.work(), list[list[Detection]]()
        top = f'<div class="tm-top">{markup.subject(work)}{markup.exports("suite", "csv")}</div>'
        yield {self._table: _SHEET.format(top + stress.suite_table(rows))}
        for row in stress.suite(job.host, work, job.progress):
            rows.append(row)
            yield {self._table: _SHEET.format(top + stress.suite_table(rows))}

    def _sweep(self, job: Job, name: str) -> Iterator[Updates]:
        attack, work = parse(name)[0][0], job.work()
        (values, geometric), results = stress.strengths(attack), []
        for found in stress.sweep(job.host, work, attack, values, job.progress):
            results.append(found)
            curve = figures.sweep(f"{attack.title}: {attack.parameter} ({attack.unit})", values, results, geometric)
            done = len(results) == len(values)
            text = stress.breaking_point(attack, values, results) if done else f"{len(results)} of {len(values)} values"
            yield {self._curve: widgets.drawn(curve), self._break: markup.heading(text, level=2) + markup.subject(work)}


def _verdict(before: Detection, found: Detection, enemy: Detection | None, worn: Damage, steps: list[str]) -> str:
    chain = parse(*steps)
    if not chain:
        return markup.verdict(found, "No attack yet", "Choose a preset, or add an attack.")
    text = " \N{RIGHTWARDS ARROW} ".join(f"{attack.title} {value:g} {attack.unit}" for attack, value in chain) + "."
    if worn.forged:
        story = "Without your key, an enemy copied the mark of your clip onto other speech."
        text = story if len(chain) == 1 else f"{text} {story} Earlier steps hit your clip, and later ones the forgery."
    if any(attack.needs_other or attack.name == "swap" for attack, _ in chain) and found.detected and not found.seal:
        text += " A sealed mark would show it: try Built-in speech or your own recording."
    if enemy and enemy.detected:
        text += f" The enemy's own key now finds its mark, with evidence {markup.evidence(enemy.log10_p)}."
    if found.detected and (found.speed, found.pitch) != (1, 1):
        text += f" Found at {markup.edit_found(found)}."
    blameless = found.verdict == _TOO_LITTLE or any(attack in ENEMIES for attack, _ in chain)
    if before.message and not found.message and not blameless:
        text += " The message is lost." if found.detected else " A clip without a message withstands more."
    cropped = any(attack.name == "crop" for attack, _ in chain)
    how = "with the crop" if cropped else "timing aside" if worn.retimed else "by spectrum"
    kept = markup.figure("Sound kept", f"{worn.likeness:.0%}", how)
    return markup.verdict(found, _headline(before, found, worn, steps), text + found.caveat, before=before, beside=kept)


def _headline(before: Detection, found: Detection, worn: Damage, steps: list[str]) -> str:
    if found.verdict == _TOO_LITTLE:
        return "Too little audio is left to tell"
    state = found.seal.state if found.seal else None
    if worn.forged and state in ("copied", "altered", "unclear"):
        return "The seal exposes the forgery" if state == "copied" else "The seal does not vouch for the forgery"
    if worn.forged:
        return "The forgery passes as yours" if found.detected else "The forgery is not detected"
    if state == "altered":
        return "The seal shows what was changed"
    if found.detected and state in (None, "intact") and any(attack.name == "swap" for attack, _ in parse(*steps)):
        return "The swapped words pass as yours"
    if not (before.detected or found.detected):
        return "The mark was too weak before the attack too"
    (first, _), *more = parse(*steps)
    presets = (f"the {widgets.preset_title(name)}" for name, preset in PRESETS.items() if list(preset) == steps)
    single = first.title if first.group.lower().endswith("codecs") else f"the {first.title.lower()} attack"
    name = next(presets, f"{len(more) + 1} attacks" if more else single)
    return f"It survived {name}" if found.detected else f"The mark is lost after {name}"
