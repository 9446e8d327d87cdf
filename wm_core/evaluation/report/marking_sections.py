"""The report's sections on what marking can do: the strength curve, several marks in one clip, and messages."""

from wm_core.evaluation.harness.plan import Json
from wm_core.evaluation.report import figures
from wm_core.evaluation.report.markup import Cell, Rows, columns, note, number, percent, table, tag
from wm_core.evaluation.report.strength_sections import SCORE_TITLES

_ORDINALS = ("First", "Second", "Third")


def strength(part: Json) -> str:
    blocks = []
    for label, source in _sources(part).items():
        points, perth = source["points"], source["perth"]
        rows: Rows = [
            [Cell(f"{p['strength']:g}", aside=p["name"] or ""), *_scores(p), *map(_evidence, p["evidence"].values())]
            for p in points
        ]
        if perth:
            rows.append([Cell("Perth", aside="detected"), *_scores(perth), *map(percent, perth["detected"].values())])
        scorers = list(points[0]["quality"])
        head = ["Strength", *(SCORE_TITLES[name] for name in scorers), *points[0]["evidence"]]
        curve = figures.strength_curve(label, points, perth, scorers[0], SCORE_TITLES[scorers[0]])
        blocks.append(columns([curve, table(head, rows)]))
    return "".join(blocks)


def stacking(part: Json) -> str:
    blocks = []
    for label, source in _sources(part).items():
        rows: Rows = [
            [
                title,
                percent(case["noticed"]),
                *map(_evidence, case["marks"]),
                *[""] * (len(_ORDINALS) - len(case["marks"])),
            ]
            for title, case in source["cases"].items()
        ]
        alarms = f"Unmarked clips and loops that were called marked: {source['called_marked']} of {source['unmarked']}."
        blocks.append(table(["", "Warned", *_ORDINALS], rows, label) + note(alarms))
    return columns(blocks)


def _sources(part: Json) -> Json:
    return {label: source for result in part["results"].values() for label, source in result["sources"].items()}


def _scores(point: Json) -> list[str]:
    return [number(score["median"], 1 if name == "snr" else 3) for name, score in point["quality"].items()]


def _evidence(found: Json) -> Cell:
    return Cell(number(found["median"], 0), aside=f"({number(found['min'], 0)})")


def messages(part: Json) -> str:
    blocks = []
    for model, result in part["results"].items():
        read = result["read"]
        rows: Rows = [
            [
                title,
                *(
                    Cell(percent(by[title]["read"]), aside=f"({number(by[title]['median'], 0)})")
                    for by in read.values()
                ),
            ]
            for title in next(iter(read.values()))
        ]
        wrong = sum(found["wrong"] for by in read.values() for found in by.values())
        hostile: Rows = [
            [kind, *(number(tally[name], 0) for name in tally)] for kind, tally in result["hostile"].items()
        ]
        tables = [
            table(["", *read], rows, f"Read right (median evidence); {wrong} wrong"),
            table(["", "Trials", "Gave a message", "Wrong"], hostile, "Hostile trials"),
        ]
        blocks += [tag("h3", model), columns(tables)]
    return "".join(blocks)


def enemies(part: Json) -> str:
    blocks = []
    for model, result in part["results"].items():
        if schemes := result["schemes"]:
            scorers = list(schemes["clock"]["Marked"]["quality"])
            rows: Rows = [
                [title, *(_evidence(by[title]) for by in schemes.values()), *(_scores(found) or [""] * len(scorers))]
                for title, found in schemes["clock"].items()
            ]
            blocks.append(table(["", *schemes, *(SCORE_TITLES[name] for name in scorers)], rows, model))
    return columns(blocks)
