"""The schemes, by the names that users give. A new one is a file in this folder and a line in this table."""

from wm_core.watermark.schemes._clock import Clock
from wm_core.watermark.schemes._history import History
from wm_core.watermark.schemes._kind import Kind

__all__ = ["DEFAULT", "KINDS", "Clock", "History", "Kind"]

DEFAULT = "clock"
KINDS: dict[str, Kind] = {
    "clock": Clock(title="Clock", stream="clock", partition="clock"),
    "sealed": Clock(title="Sealed", stream="sealed", partition="clock", sealed=True),
    "h0": History(title="The paper's, h = 0", stream="h0", partition="h0", h=0),
    "h1": History(title="The paper's, h = 1", stream="h1", partition="h1", h=1),
    "h2": History(title="The paper's, h = 2", stream="h2", partition="h2", h=2),
    "base": History(title="Base (no clusters)", stream="h0", partition=None, h=0),
}
