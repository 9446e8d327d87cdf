"""How it works: the method in four steps, on this host's real maps and the visitor's own clip."""

import secrets
from functools import cache

import gradio as gr
import numpy as np

from wm_core import api
from wm_core.clusters.store import find_map, stored_maps
from wm_core.errors import InputError, check_range
from wm_core.evaluation.measures.key_trials import over_keys
from wm_core.models.choices import Choices
from wm_core.models.registry import MODELS
from wm_core.settings import receipt_options
from wm_core.ui import figures, markup, widgets
from wm_core.ui.figures import method
from wm_core.ui.jobs import Job, Lane, Updates
from wm_core.ui.results import Result
from wm_core.ui.server import gpu
from wm_core.ui.server.host import Host, check_map
from wm_core.ui.steps import _by_cluster, marker_of
from wm_core.ui.tabs.form import SCHEME_CHOICES, model_choices, slider
from wm_core.ui.visit import DEMO_KEY

_KEYS = 300
_CONTEXT, _PROMPT = "clock", "folk"

_IDEA = """
<div class="tm-welcome">
  <p class="tm-eyebrow">How it works</p>
  <h1>A loaded coin, tossed for every token</h1>
</div>
<ol class="tm-steps">
  <li><b>Colour</b>Audio generators write tokens, in a few channels. The key colours a share of them
  <span class="tm-green">green</span> and the rest <span class="tm-red">red</span>, anew for each tick of a clock.</li>
  <li><b>Nudge</b>Where several tokens would do, a language model leans toward a green one. A finished draft or
  recording is instead reshaped a little, until its tokens are green.</li>
  <li><b>Count</b>The detector turns the sound back into tokens. Far more green than chance allows means that the key
  was there.</li>
</ol>"""
_CLUSTERS = (
    "Encode a clip again and many tokens come back as a neighbour, with another colour. So tokens that the codec "
    "confuses are joined into clusters, and a whole cluster shares one colour."
)
_GRAPH = (
    f"Each point is a token (up to the {method.MOST_TOKENS} commonest), linked to the "
    f"{method.LINKS_PER_TOKEN} that it is most often confused with. Colour and shape show its cluster, "
    "and links within a cluster are drawn shorter."
)
_NUDGE = (
    "One real step of the music model. Delta is added to the logits of the green clusters, so it only moves chance "
    "among notes that the model would play anyway."
)
_THEORY = "A token counts only if it and its h frames of context all survive."
_EQUATION = """
<p class="tm-equation" role="math">E[<i>z</i>] = &radic;<span class="tm-root"><i>N</i></span>
<span class="tm-fraction"><span><i>g</i> &minus; <i>&gamma;</i></span>
<span>&radic;<span class="tm-root"><i>&gamma;</i>(1 &minus; <i>&gamma;</i>)</span></span></span>
<i>r</i><sup><i>h</i>+1</sup></p>
<p class="tm-hint">The paper's Equation 5. Equation 7 has r<sub>cl</sub> in the place of r.</p>"""
_ALARMS = (
    "All tokens of a cluster share one coin, so counting each as a fresh toss finds marks that are not there. "
    f"Here your unmarked clip is tested, live, under {_KEYS} keys that never touched it."
)
_CREDIT = f"""
<ol class="tm-steps tm-plain">
  <li><b>The paper</b>The method is that of <a href="{markup.PAPER}" target="_blank" rel="noopener"><cite>Hidden in
  Plain Tokens: Simply Robust, Gradient-Free Watermark for Synthetic Audio</cite></a>,
  by Georgios Milis, Yubin Qin, Yihan Wu and Heng Huang (ICML 2026). Tokenmark adds the clock
  and the calibrated test.</li>
  <li><b>Where the mark lives</b>The music model's is in its notes, and nothing else is touched. The speech model's is
  in five timbre channels that were added for it, and its decoder trims the sound toward them. The other engine
  shifts the levels of frequency bands. None of their figures is comparable with the paper's.</li>
  <li><b>What it cannot do</b>One marked clip is enough to erase the mark or to copy it, without the key: try it
  under Attack. Only a sealed mark tells a copy. So a mark does not prove who made a clip, and finding
  none proves nothing.</li>
</ol>"""


class HowTab:
    def __init__(self, host: Host, visit: gr.State, tab: gr.Tab) -> None:
        with gr.Row(elem_classes="tm-split"):
            with gr.Column(elem_classes="tm-side"):
                widgets.html(_IDEA, elem_id="how-idea")
            with gr.Column(elem_classes=["tm-main", "tm-card", "tm-roomy"]):
                lane = Lane("clusters", host, visit)
                self._draw_clusters(host)
        if named := [name for name in host.models if MODELS[name].traits.token_name]:
            with gr.Column(elem_classes=["tm-card", "tm-roomy"]):
                self._draw_nudge(Lane("nudge", host, visit), named[0])
        with gr.Column(elem_classes=["tm-card", "tm-roomy"]):
            theory_lane = Lane("theory", host, visit)
            sliders = self._draw_theory()
        with gr.Column(elem_classes=["tm-card", "tm-roomy"]):
            alarm_lane = Lane("alarms", host, visit)
            scheme, again = self._draw_alarms()
        widgets.html(_CREDIT)

        self._shown.made_from({self._map: "map", self._channel: "channel"})
        self._predicted.made_from(dict.fromkeys(sliders, "setting"))
        self._tried.made_from({scheme: "scheme"})
        chosen, plots = [self._map, self._channel], [self._graph, self._sizes, self._rates]
        triggers = [self._shown.again.click, self._map.input, self._channel.change]
        lane.on(triggers, self._clusters, chosen, [*chosen, *plots], result=self._shown, latest=True)
        moves = [self._predicted.again.click, *(control.change for control in sliders)]
        theory_lane.on(
            moves, self._predict, sliders, [self._prediction], result=self._predicted, pool="quick", latest=True
        )
        triggers, alarms = [self._tried.again.click, again.click, scheme.input], [self._alarms, self._shares]
        alarm_lane.on(triggers, self._false_alarms, [scheme], alarms, result=self._tried, latest=True)

    def _draw_clusters(self, host: Host) -> None:
        spec = min((MODELS[name] for _, name in model_choices(host)), key=lambda spec: not spec.traits.token_name)
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=3, min_width=300):
                widgets.html(markup.heading("Tokens slip. Clusters hold.", _CLUSTERS, 2))
            with gr.Column(scale=3, min_width=280), gr.Row(elem_classes="tm-pair"):
                self._map = widgets.select("how-map", "Tokens of", _maps(host), spec.released_map or "", scale=2)
                channels = _channels(spec.channels, spec.codec)
                self._channel = widgets.select("how-channel", "Channel", channels, "0", scale=1)
        with Result("clusters", follows=True) as self._shown, gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=3, min_width=300):
                self._graph = widgets.chart("how-graph", "Tokens that are mistaken for each other")
                widgets.html(markup.hint(_GRAPH))
            with gr.Column(scale=2, min_width=280):
                self._rates = widgets.chart("how-rates", "What survives a round trip")
                self._sizes = widgets.chart("how-sizes", "Cluster sizes")

    def _draw_nudge(self, lane: Lane, model: str) -> None:
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=2, min_width=280):
                widgets.html(markup.heading("What delta does", _NUDGE, 2))
                delta = slider(0, 10, 2, 0.1, "Delta: the push toward green", elem_id="how-delta")
            with gr.Column(scale=3, min_width=300), Result("nudge", follows=True) as result:
                chart = widgets.chart("how-nudge", "The chance of each note")

        def nudge(job: Job, value: float) -> Updates:
            check_range("Delta", value, 0, 10)
            return {chart: widgets.drawn(method._nudged(*_a_step(model), value))}

        result.made_from({delta: "delta"})
        lane.on([result.again.click, delta.change], nudge, [delta], [chart], result=result, pool="quick", latest=True)

    def _draw_theory(self) -> list[gr.Slider]:
        widgets.html(markup.heading("Why the match rate matters", _THEORY, 2))
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=2, min_width=280):
                sliders = [
                    slider(10, 1000, 100, 10, "N: frames"),
                    slider(0, 1, 0.8, 0.01, "g: share of green that is sampled"),
                    slider(0.01, 0.99, 0.25, 0.01, "Gamma: share of green by chance"),
                    slider(0, 1, 0.3, 0.01, "r: tokens that survive", elem_id="how-r"),
                    slider(0, 1, 0.7, 0.01, "r_cl: clusters that survive"),
                ]
            with gr.Column(scale=3, min_width=300):
                widgets.html(_EQUATION)
                with Result("theory", follows=True) as self._predicted:
                    self._prediction = widgets.chart("how-prediction", "The z to expect")
        return sliders

    def _draw_alarms(self) -> tuple[gr.HTML, gr.Button]:
        with gr.Row(elem_classes="tm-cards"):
            with gr.Column(scale=2, min_width=280):
                widgets.html(markup.heading("A p-value has to be true", _ALARMS, 2))
                scheme = widgets.select("how-scheme", "Scheme", [c for c in SCHEME_CHOICES if c[1] != "sealed"], "h0")
                again = gr.Button(f"Try {_KEYS} new keys", elem_id="new-keys")
            with gr.Column(scale=3, min_width=300), Result("alarms", follows=True) as self._tried:
                self._shares = widgets.html(elem_id="how-shares")
                self._alarms = widgets.chart("how-alarms", "False alarms")
        return scheme, again

    def _clusters(self, job: Job, name: str, channel: str) -> Updates:
        check_map(name)
        cluster_map = find_map(name)
        channels = _channels(len(cluster_map.confusions), cluster_map.codec)
        if len(cluster_map.about.get("channels", ())) != len(channels):
            raise InputError(f"The map {name} does not say how it was fitted, so it cannot be shown.")
        known = channel in (value for _, value in channels)
        view = (cluster_map, int(channel) if known else 0, _CONTEXT)
        return {
            self._map: gr.update(choices=_maps(job.host)),
            self._channel: gr.update(choices=channels) | ({} if known else {"value": "0"}),
            self._graph: widgets.drawn(method.confusion_graph(*view)),
            self._sizes: widgets.drawn(method.cluster_sizes(*view)),
            self._rates: widgets.drawn(method.match_rates(*view)),
        }

    def _predict(self, job: Job, frames: int, g: float, gamma: float, r: float, r_cl: float) -> Updates:
        return {self._prediction: widgets.drawn(method.prediction(frames, g, gamma, r, r_cl))}

    def _false_alarms(self, job: Job, scheme: str) -> Updates:
        work = job.work()
        spec, options = job.host.model(work.receipt.model), {**receipt_options(work.receipt), "scheme": scheme}
        more = {"model": spec.name, "seed": secrets.randbits(32), **options}
        trials = gpu.call(not spec.traits.light, over_keys, job.progress, work.unmarked.audio(), _KEYS, **more)
        paper, ours = trials.shares(0.01)
        shares = [("tm-paper", "The paper's count", f"{paper:.1%}"), ("tm-ours", "Calibrated", f"{ours:.1%}")]
        text = markup.hint("Keys that raise a false alarm at p \N{LESS-THAN OR EQUAL TO} 0.01. A true p allows 1%.")
        return {
            self._alarms: widgets.drawn(method.false_alarms(trials)),
            self._shares: markup.facts(shares) + text,
        }


@cache
def _a_step(model: str) -> tuple[list[str], list[float], list[bool]]:
    """The first step of a short take that has four or more notes to pick from, of both colours."""
    take, traits = api.generate(model, _PROMPT, seconds=4), MODELS[model].traits
    assert take.choices and traits.token_name and traits.rest_token is not None
    marker = marker_of(take.receipt, DEMO_KEY, None)
    arrays = take.choices.logits, take.choices.bias, take.choices.tokens
    for channel, frame in np.argwhere(take.tokens != traits.rest_token).tolist():
        one = Choices(*(each[channel, frame][None, None] for each in arrays))
        offered = _by_cluster(one, marker.clusters[channel], traits.rest_token).step(0, 0, 8)
        tokens, chances = zip(*sorted((each.token, each.before) for each in offered if each.before > 0.02), strict=True)
        green = (marker.bias(channel, frame)[list(tokens)] > 0).tolist()
        if len(tokens) >= 4 and 0 < sum(green) < len(tokens):
            break
    return [traits.token_name(channel, token).partition(",")[0] for token in tokens], list(chances), green


def _channels(count: int, codec: str) -> list[tuple[str, str]]:
    names = next((figures.naming(spec.name) for spec in MODELS.values() if spec.codec == codec), {})
    return [(figures.channel_name(channel, **names), str(channel)) for channel in range(count)]


def _maps(host: Host) -> list[tuple[str, str]]:
    """A map that ships is named after its models, and any other by its id."""
    specs = [MODELS[name] for name in host.models]

    def title(name: str) -> str:
        models = [spec.title.removeprefix("Built-in ") for spec in specs if spec.released_map == name]
        return " and ".join(models).capitalize() or name

    return [(title(each.id), each.id) for each in stored_maps() if each.codec in {spec.codec for spec in specs}]
