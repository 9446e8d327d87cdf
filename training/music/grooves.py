"""What each style's added parts play. The others follow the composer's own patterns."""

_EIGHTHS, _SIXTEENTHS = "x-" * 8, "x" * 16

COUNTERS = {
    "piano ballad": f"{_SIXTEENTHS} x-xxxxxxx-xxxxxx xxxxxxx-xxxxxxx-",
    "classical": f"{_SIXTEENTHS} x-xxx-xxx-xxxxxx x-x-xxxxx-x-xxxx",
    "jazz": f"{_EIGHTHS} x-x-..x-x-x-x-x- x---x-x-x-x-x-x-",
    "rock": "x-xxx-x-x-xxx-x- x-x-xxxx..x-xxx- x-xxxxx-x-xxxxx-",
    "pop": "x.x.x.xx.xx.x.x. x.xx.xx.x.xx.xx. x.xxx.x.x.xxx.xx",
    "electronic dance": f"{_SIXTEENTHS} x.xxx.xxx.xxx.xx",
    "lo-fi hip hop": "..xxx-xx-xx-xxx- x-xx-xx-x-xxx-x- x-xxx-xx-xx-x-xx",
    "ambient": f"{_SIXTEENTHS} x-xxxxxxx-xxxxxx xxxxx-xxxxxxx-xx",
    "cinematic orchestral": "x-xxx-xxx-xxx-x- xxx-x-xxxxx-x-x- x-x-xxxxx-x-xxxx",
    "folk": "x-xxx-xxx-xxx-x- x-xxx-x-x-xxx-xx x-x-x-xxxxx-x-xx",
    "funk": "x.xx.x.x.xxx.x.x .x.xx.xx.x.xx.xx x.xx.xx.xxx.x..x",
    "reggae": "x.x.x.x.x.x.x.x. x.x.x.x...x.x.x.",
    "bossa nova": f"{_EIGHTHS} x-x---x-x-x-x-xx x-xxx-x---x-x-x-",
    "blues": f"{_EIGHTHS} ..x-x-x-x-x-x-x- x-x-x-x-..x-x-x-",
    "waltz": "x-xxx-xxx-x- x-x-x-x-xxxx x-xxxxx-x-x-",
}
"""Spaces part the rhythms, of which each bar takes one."""

COMPING = {
    "piano ballad": "x---x---x---x--- x-x-x-x-x-x-x-x-",
    "classical": "x--.x--.x--.x--. x-x-x-x-x-x-x-x-",
    "electronic dance": "x--x--x---x-x--- x--x--x-x--x--x-",
    "ambient": "x-----x-----x--- x---x---x---x---",
}
"""The chords' rhythm in a verse and in a chorus, for the styles whose own accompaniment is an arpeggio."""

_CONGAS = ("muted conga", "conga", "low conga", "bongo", "low bongo")
_BONGOS = ("bongo", "low bongo", "conga", "low conga", "tambourine")
_WOOD = ("claves", "wood block", "low wood block", "bongo", "triangle")
_METAL = ("tambourine", "cowbell", "agogo", "conga", "low conga")

PERCUSSION = {
    "piano ballad": ("x.....x.x...x...", _BONGOS),
    "classical": ("x...x...x...x.x.", _WOOD),
    "jazz": ("x.x.x.x.x.x.x.x. x...x.x.x.x.x.x.", _CONGAS),
    "rock": ("x.x.x.xxx.x.x.xx x.xxx.x.x.xxx.x.", _METAL),
    "pop": ("x.xx.x.xx.xx.xx. x.xx.xxx..xx.x.x", _BONGOS),
    "electronic dance": ("..xx..xx.xxx..xx .xx.xx.x.xx..x.x", _WOOD),
    "lo-fi hip hop": ("x.xx.xxx.xxx.xxx .xxxxx.x.xxx.xxx", _WOOD),
    "ambient": ("x.....x...x.....", _WOOD),
    "cinematic orchestral": ("x.xxx.x.x.xxx.xx x.xx.xxxx.xx.xxx", _BONGOS),
    "folk": ("x.xxx.xxx.xxx.x. x.xxx.xx.xxxx.xx", _BONGOS),
    "funk": ("x.xx.xxx.xxx.xxx x.xxx.xx.x.xx.x.", _CONGAS),
    "reggae": ("x.x.x.x.x.x.x.x. x...x.x.x.x.x.x.", _BONGOS),
    "bossa nova": ("x.xxx.xx.xxx.xx. x.x.x.xxx.xxx.x.", _CONGAS),
    "blues": ("x.x.x.x.x.x.x.x. x.x...x.x.x.x.x.", _CONGAS),
    "waltz": ("....x...x... ....x.x.x...", _WOOD),
}
"""Rhythms as above, and the instruments to hand. The part plays whenever the band has drums."""
