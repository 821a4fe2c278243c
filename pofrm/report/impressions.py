"""Put a photo's first impression into words, with how often it was right."""

from collections.abc import Sequence

from pofrm.analysis.impression import CANNOT_TELL
from pofrm.features.vision.score import LOOKS_POLLUTED
from pofrm.report.describe import plural

IMPRESSIONS = {LOOKS_POLLUTED: "looks polluted", CANNOT_TELL: "cannot tell"}
# The figures are those of `python -m benchmarks.secondlook impression`, which docs/second-look.md has in full.
HOW_OFTEN_RIGHT = (
    "On hand-held photos of India and Nepal, “looks polluted” was right for 18 of 20: their PM2.5 was over 35 µg/m³. "
    "Fog can fool it: 10 of 15 photos of fog looked polluted too."
)
NO_REASSURANCE = "“Cannot tell” does not mean clean: 6 in 10 of the hand-held photos that got it were polluted too."


def impression_lines(impressions: Sequence[str]) -> list[str]:
    """Count the photos that look polluted, and say how far to rely on that."""
    polluted = impressions.count(LOOKS_POLLUTED)
    verb = "looks" if polluted == 1 else "look"
    rest = f"; cannot tell for {len(impressions) - polluted:,}" if polluted < len(impressions) else ""
    return [
        f"Of {plural(len(impressions), 'file')}, {polluted:,} {verb} polluted{rest}.",
        HOW_OFTEN_RIGHT,
        NO_REASSURANCE,
    ]
