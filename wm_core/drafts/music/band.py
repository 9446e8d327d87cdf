"""Who plays what: a style's own band, changed by the instruments that the prompt asks for and rules out."""

from dataclasses import replace

from wm_core.drafts.music.instruments import INSTRUMENTS, Part, Role, matches
from wm_core.drafts.music.styles import Style
from wm_core.errors import InputError

_ORDER: tuple[Role, ...] = ("melody", "answer", "chords", "pad", "bass", "drums")
_PADS = ("strings", "choir", "synth pad", "synth strings")
_STAND_INS = ("piano", "nylon guitar", "vibraphone", "harp", "organ", *INSTRUMENTS)
_LIGHT_DRUMS = {
    3: "kick:X........... snare:....g...g... hat:x...x...x...",
    4: "kick:X.......x.g..... rim:....X.......X... hat:x.g.x.g.x.g.x.g.",
}


def cast(style: Style, wanted: list[str], unwanted: list[str], *, solo: bool) -> tuple[Part, ...]:
    """The first instrument named takes the tune; later ones take the chords, or answer the tune in turns."""

    def allowed(name: str) -> bool:
        return not any(matches(name, word) for word in unwanted)

    parts = {part.role: part for part in style.band}
    wanted = sorted(wanted, key=lambda word: word in ("drums", "bass"))  # In "a beat on an 808", the 808 plays it.
    names = [name for name in dict.fromkeys(_resolve(word, style) for word in wanted) if allowed(name)]
    taken: set[Role] = set()
    # Pads are seated last, so that "strings and piano" gives the tune to the piano.
    for name in sorted(names, key=lambda name: name in _PADS):
        role = next((role for role in _roles(name) if role not in taken), None)
        if role:
            taken.add(role)
            parts[role] = replace(parts.get(role) or _new_part(role, style), instrument=name)
    lead = parts["melody"].instrument
    if "melody" in taken and "answer" not in taken:
        parts.pop("answer", None)
    if solo and "melody" in taken:
        own: tuple[Role, ...] = ("chords", "bass") if INSTRUMENTS[lead].chords else ()
        parts = {
            role: part if role in taken else replace(part, instrument=lead)
            for role, part in parts.items()
            if role in taken or role in own
        }
    for role, part in list(parts.items()):
        if role in unwanted or (not allowed(part.instrument) and role not in ("melody", "chords")):
            del parts[role]
        elif not allowed(part.instrument):
            stand_in = next((name for name in _STAND_INS if allowed(name) and role in _roles(name)), None)
            if stand_in is None:
                raise InputError("The prompt rules out every instrument that could play the piece.")
            parts[role] = replace(part, instrument=stand_in)
    return tuple(parts[role] for role in _ORDER if role in parts)


def _resolve(word: str, style: Style) -> str:
    """A general word means the style's own guitar, bass or drums."""
    if word == "guitar":
        return style.guitar
    if word in ("bass", "drums"):
        own = (part.instrument for part in style.band if matches(part.instrument, word))
        return next(own, "upright bass" if word == "bass" else "drums")
    return word


def _roles(name: str) -> tuple[Role, ...]:
    instrument = INSTRUMENTS[name]
    if instrument.family == "bass":
        return ("bass",)
    if instrument.family == "drums":
        return ("drums",)
    if name in _PADS:
        return ("melody", "pad", "chords") if name == "strings" else ("pad", "melody")
    return ("melody", "chords", "answer", "pad") if instrument.chords else ("melody", "answer", "pad")


def _new_part(role: Role, style: Style) -> Part:
    if role == "drums":
        return Part(role, "", -7, _LIGHT_DRUMS[style.beats])
    return Part(role, "", -8, "x".ljust(4 * style.beats, "-")) if role == "pad" else Part(role, "", -1)
