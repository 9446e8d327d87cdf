"""The whole page: its tabs, and the steps that lead from one to the next."""

import gradio as gr

from wm_core.attacks import ATTACKS
from wm_core.limits import limits
from wm_core.ui import markup, widgets
from wm_core.ui._resume import Resume
from wm_core.ui.figures import style
from wm_core.ui.server import routes, scratch
from wm_core.ui.server.host import Host
from wm_core.ui.static import STATIC
from wm_core.ui.tabs._compare import CompareTab, compared
from wm_core.ui.tabs.attack import MP3, AttackTab
from wm_core.ui.tabs.detect import DetectTab
from wm_core.ui.tabs.generate import GenerateTab
from wm_core.ui.tabs.how import HowTab
from wm_core.ui.tabs.listen import ListenTab
from wm_core.ui.tabs.live import LiveTab
from wm_core.ui.visit import Visit

_HEADER = """<header class="tm-header"><span class="tm-brand">{icon}Tokenmark</span>
<a class="tm-paper-link" href="{paper}" target="_blank" rel="noopener">The paper</a>
<button class="tm-theme" aria-label="Switch between light and dark" title="Light or dark"></button></header>"""
_READY, _MADE = "(made, restored) => tokenmark.ready(made, restored)", "() => tokenmark.making(false)"
_HAND_ON = "(made, ...keys) => tokenmark.handOn(made, keys)"


def assemble(host: Host) -> gr.Blocks:
    scratch.root()
    with gr.Blocks(title="Tokenmark", analytics_enabled=False, fill_width=True) as demo:
        visit = gr.State(Visit(_lost=True))  # until the page has said who it is
        icon = (STATIC / "icon.svg").read_text("utf-8")
        widgets.html(_HEADER.format(icon=icon, paper=markup.PAPER), elem_id="header")
        # Gradio's overflow menu measures the tabs in the fallback font if ours is late, and then keeps some hidden.
        with gr.Tabs(elem_id="tabs", overflow_behavior="wrap"):
            with gr.Tab("Generate", elem_id="generate-tab"):
                generate = GenerateTab(host, visit)
            with gr.Tab("Listen", elem_id="listen-tab") as tab:
                ListenTab(host, visit, tab)
            with gr.Tab("Attack", elem_id="attack-tab") as tab:
                attack = AttackTab(host, visit, tab)
            if compared(host):
                with gr.Tab("Compare", elem_id="compare-tab"):
                    CompareTab(host, visit)
            with gr.Tab("Detect", elem_id="detect-tab") as tab:
                detect = DetectTab(host, visit, tab)
            with gr.Tab("Live", elem_id="live-tab") as tab:
                live = LiveTab(host, visit, tab)
            with gr.Tab("How it works", elem_id="how-tab") as tab:
                HowTab(host, visit, tab)
        # Drawn out of sight, so that the browser loads Plotly before the first click.
        widgets.plot("preload", style.figure([style.bars("", [0], [1], style.CLEAR)], 60))

        resume, keys = Resume(demo, visit, [attack.view, live.key]), [detect.key, live.key]
        enemies = {f"{name}={ATTACKS[name].default:g}": button for name, button in generate._try_enemies.items()}
        for step, button in ({MP3: generate.try_mp3} | enemies).items():
            chain = [attack.chain, attack.view]
            chosen = button.click(None, None, chain, js=f"() => ['{step}', 'hand']", **widgets.PRIVATE)
            resume.keep_on(chosen.then, chain).then(None, js="() => tokenmark.open('Attack')", **widgets.PRIVATE)
        generate.try_blind.click(None, js="() => tokenmark.open('Listen')", **widgets.PRIVATE)

        restored = generate.restore_on(resume.recalled.then)
        made = [(event, keys, _MADE) for event in generate.events]
        for event, changed, last in [(restored, [], _READY), (generate._opened, keys, "() => {}"), *made]:
            handed = event.then(None, [generate.made, *keys], keys, js=_HAND_ON, **widgets.PRIVATE)
            kept = resume.keep_on(handed.then, changed)
            kept.then(None, [generate.made, resume.restored], js=last, **widgets.PRIVATE)
        routes.register(host)
    return demo.queue(max_size=limits().queue, api_open=False)


def theme() -> gr.themes.Base:
    """Only the fonts, which Gradio serves itself. The colours are in page.css."""
    font = gr.themes.LocalFont
    return gr.themes.Base(
        font=[font("IBM Plex Sans", weights=(400, 700)), "system-ui", "sans-serif"],
        font_mono=[font("IBM Plex Mono", weights=(400,)), "monospace"],
    )
