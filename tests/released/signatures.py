"""The public names of the package, and whether a call that a release accepted still works."""

import ast
import inspect
from importlib import import_module
from pathlib import Path

_POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def public_names():
    """For each module, the names that it defines or exports, their classes' members, and what each takes."""
    package = Path(import_module("wm_core").__file__).parent
    found = {}
    for path in sorted(package.rglob("*.py")):
        name = ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
        if "._" in name:
            continue
        module = import_module(name)
        names = {*_defined(ast.parse(path.read_text("utf-8")).body), *getattr(module, "__all__", ())}
        found[name] = {member: parameters(look_up(module, member)) for member in sorted(names)}
    return found


def _defined(body, prefix=""):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            names = [part.id for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]
        else:
            continue
        for name in names:
            if not name.startswith("_"):
                yield prefix + name
                if isinstance(node, ast.ClassDef):
                    yield from _defined(node.body, f"{prefix}{name}.")


def look_up(owner, dotted):
    """A field without a default exists only as an annotation, and gives None."""
    for name in dotted.split("."):
        if not hasattr(owner, name) and any(name in inspect.get_annotations(c) for c in getattr(owner, "__mro__", ())):
            return None
        owner = getattr(owner, name)
    return owner


def parameters(thing):
    """[name, kind] for each, and then the default if there is one. None for anything but functions and classes."""
    if not (inspect.isroutine(thing) or inspect.isclass(thing)) or getattr(thing, "_is_protocol", False):
        return None
    try:
        signature = inspect.signature(thing)
    except (TypeError, ValueError):  # cached properties, exceptions and typed dictionaries
        return None
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [_plain(p.default)])]
        for p in signature.parameters.values()
    ]


def _plain(default):
    return repr(default) if isinstance(default, int | float | str | tuple | None) else "..."


def breaks(released, present):
    """The ways in which a call that fitted the released parameters may fail, or mean something else."""
    if present is None:
        return ["it cannot be called"]
    problems, matched = [], set()
    for place, (name, kind, *default) in enumerate(released):
        if kind.startswith("VAR_"):
            same = [p for p in present if p[1] == kind]
        elif kind == "KEYWORD_ONLY":
            same = [p for p in present if p[0] == name and p[1] in (kind, "POSITIONAL_OR_KEYWORD")]
        elif kind == "POSITIONAL_ONLY":
            same = [p for p in present[place : place + 1] if p[1] in _POSITIONAL]
        else:
            same = [p for p in present[place : place + 1] if p[:2] == [name, kind]]
        if not same or (kind == "VAR_POSITIONAL" and present.index(same[0]) != place):
            problems.append(f"{name} is gone or has moved")
        elif default and same[0][2:] != default:
            problems.append(f"{name} has lost its default, {default[0]}")
        matched |= {p[0] for p in same}
    added = [name for name, kind, *default in present if not (name in matched or default or kind.startswith("VAR_"))]
    return problems + [f"{name} is newly required" for name in added]
