"""report.html: one page that holds its styles, its plots and Plotly itself, and asks the network for nothing."""

from collections.abc import Callable
from html import escape
from importlib.resources import files

from wm_core.evaluation.clips.takes import RMS
from wm_core.evaluation.harness.plan import Json
from wm_core.evaluation.measures.trials import DETECTED
from wm_core.evaluation.report import marking_sections, method_sections, strength_sections
from wm_core.evaluation.report.markup import folded, note, table, tag

_SECTIONS: dict[str, tuple[str, Callable[[Json], str], str]] = {
    "headline": (
        "Headline",
        strength_sections.headline,
        "Default settings and the full search, on prompts of the test split, with a different key for each clip. "
        "Figures are medians. "
        f"Built-in drafts are set to an RMS of {RMS:g}; other models keep the level that they generate.",
    ),
    "robustness": (
        "Robustness",
        strength_sections.robustness,
        "The paper's table. Base marks plain tokens; h = 0 and the clock each use the clusters that the map holds for "
        "them. Each scheme is set to the clock's measured quality on separate clips. The calibrated test searches in "
        "full and pays for it. The paper's count searches nothing and takes repeats for new trials: read it beside "
        "the table of unmarked audio.",
    ),
    "roc": (
        "Detection rates",
        strength_sections.roc,
        "Each context at equal measured quality, with the alignment search. The false-positive rate on the axis is "
        "the calibrated p. It is honest where the measured rate stays on or under the dotted diagonal.",
    ),
    "false-alarms": (
        "False alarms",
        strength_sections.false_alarms,
        "Unmarked audio under the default settings. A true p-value is at most 0.01 in at most 1% of trials. Trials "
        "share clips, so they are not all independent.",
    ),
    "theory": (
        "Theory",
        method_sections.theory,
        "The z of the paper's count over gamma and context: open diamonds for plain tokens (Equation 5), dots for "
        "clusters (Equation 7), and the multi-channel form for all channels together. g and r are estimated on other "
        "clips than z is measured on.",
    ),
    "clusters": (
        "Clusters",
        method_sections.clusters,
        "How often a token comes back in its own cluster, as the resolution rho and the noise threshold m change the "
        "size of the vocabulary. Figures are means over the channels.",
    ),
    "quality": (
        "Quality",
        method_sections.quality,
        "Medians of automatic scores; nobody listened. PESQ, ViSQOL and SNR compare with the draft. Error rates pool "
        "all clips, and count a numeral that is written out as an error in every row alike. The Frechet distance is "
        "too large on few clips, so compare only its rows.",
    ),
    "strength": (
        "Strength",
        marking_sections.strength,
        "Median evidence, with the least in brackets, against the median quality at each strength. Zimtohrli gives 5 "
        "for no difference; nobody listened. Perth marks the same clips. It gives no evidence, so its row holds the "
        "share that it detects at its own threshold.",
    ),
    "stacking": (
        "Several marks",
        marking_sections.stacking,
        "Each mark is added with a key of its own, and without the earlier keys. The figures are each mark's median "
        "evidence after the last was added, with the least in brackets.",
    ),
    "messages": (
        "Messages",
        marking_sections.messages,
        "A random message of six characters in each clip, read with the key alone. Joined clips carry two messages "
        "that differ in their last bits, and count as read if each span gives its own. The hostile trials crop, add "
        "noise down to 0 dB and reverb, and use the alignment search.",
    ),
    "enemies": (
        "Enemies",
        marking_sections.enemies,
        "Attacks by someone who has one marked clip and no key, at their default strength. Median evidence under each "
        "scheme, with the least in brackets. Quality is for the clock, and Zimtohrli compares with the clip before.",
    ),
    "peer": (
        "Against Perth",
        method_sections.peer,
        "Resemble's Perth, a post-hoc neural watermark, marks the same drafts and meets the same "
        "attacks. Each system gets one threshold for all attacks, set on the attacked, unmarked whole clips. Perth "
        "needs no key and gives no p-value. It works at 32 kHz, so it drops what lies above 16 kHz.",
    ),
    "speed": (
        "Speed",
        method_sections.speed,
        "Warm, on ten seconds of speech, taking turns with the peer in one process. A ratio below 1 is faster than "
        "the peer. Ratios carry over to other machines better than times do.",
    ),
}
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_DRAW = """for (const plot of document.querySelectorAll(".plot")) {
  const {data, layout} = JSON.parse(plot.dataset.figure);
  Plotly.newPlot(plot, data, layout, {responsive: true, displayModeBar: false});
}"""


def render(results: Json) -> str:
    from plotly.offline import get_plotlyjs

    parts = results["parts"]
    links = "".join(f'<a href="#{name}">{escape(_SECTIONS[name][0])}</a>' for name in parts)
    body = "".join(_section(name, part) for name, part in parts.items())
    scripts = f"<script>{get_plotlyjs()}</script><script>{_DRAW}</script>" if 'class="plot"' in body else ""
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>Tokenmark benchmark</title><style>{(files(__package__) / 'report.css').read_text()}</style></head>"
        f"<body><nav>{links}</nav><main>{_opening(results)}{body}</main>{scripts}</body></html>\n"
    )


def _opening(results: Json) -> str:
    models = results["models"]
    rows = [
        [
            name,
            f"{model['codec']} {model['codec_fingerprint']}",
            model["cluster_map"],
            *(f"{model[setting]:g}" for setting in ("gamma", "delta", "period")),
            str(len(model["channels"])),
        ]
        for name, model in models.items()
    ]
    cautions = []
    if any(model["builtin"] for model in models.values()):
        cautions.append(
            "These figures come from the built-in engine, a draft-guided sampler with a small codec of its own. "
            "They are not comparable with the paper's tables for Moshi and MusicGen."
        )
    elif any(model.get("ships") for model in models.values()):
        cautions.append(
            "These figures come from a small built-in model whose codec was shaped for the mark. "
            "They are not comparable with the paper's tables for Moshi and MusicGen."
        )
    if any(model["cluster_map"] == "none" for model in models.values()):
        cautions.append("No cluster map was fitted for this codec, so every scheme ran on plain tokens.")
    if any(part["quick"] for part in results["parts"].values()):
        cautions.append("Parts marked as quick use too few clips and trials to be quoted.")
    lead = (
        "Evidence is \N{MINUS SIGN}log10 of the calibrated p-value, with every hypothesis of the search paid for. "
        f"A clip counts as detected from {DETECTED:g}, where a false alarm is a chance of one in {10**DETECTED:,.0f}."
    )
    return (
        f"<header>{tag('h1', 'Tokenmark benchmark')}{tag('p', lead, 'lead')}{tag('p', ' '.join(cautions), 'caution')}"
        + table(["Model", "Codec", "Map", "gamma", "delta", "Period", "Channels"], rows)
        + "</header>"
    )


def _section(name: str, part: Json) -> str:
    title, content, about = _SECTIONS[name]
    sources = [*part["results"].values(), part.get("recordings", {})]
    skipped = dict.fromkeys(pair for source in sources for pair in source.get("not_run", {}).items())
    items = "".join(f"<li>{tag('b', what)} {escape(why)}</li>" for what, why in skipped)
    machine = part["machine"]
    facts = (
        f"{part['date']}; {part['clips']} clips of about {part['clip_seconds']:g} s for each model; took "
        f"{part['took_seconds']:.0f} s on {machine['cores']} cores of {machine['cpu']}, {machine['system']}."
    )
    versions = ", ".join(f"{package} {version}" for package, version in machine["versions"].items())
    return (
        f'<section id="{name}"><h2>{escape(title)}{tag("small", "quick") * part["quick"]}</h2>'
        f"{tag('p', about, 'about')}{content(part)}"
        + (f'<div class="skipped">{tag("h4", "Not run")}<ul>{items}</ul></div>' if items else "")
        + folded("Command, machine and versions", tag("code", part["command"]) + note(facts) + note(versions))
        + "</section>"
    )
