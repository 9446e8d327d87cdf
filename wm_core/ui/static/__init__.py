"""What the browser gets as it is: scripts, the style sheet and the icon."""

from pathlib import Path

STATIC = Path(__file__).parent
STYLES = ("page.css", "controls.css", "results.css", "live.css", "narrow.css")
SCRIPTS = ("page.js", "players.js", "tokens.js", "results.js", "pulse.js", "share.js", "charts.js")
"""Those of the whole page, in order. Each of the others belongs to one widget. A link opens phone.html."""
