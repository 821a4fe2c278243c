"""Put a photo's first impression into words, with how far to rely on it."""

from collections.abc import Sequence

from pofrm.analysis.impression import LOOKS

# The figures are those of `python -m benchmarks.secondlook impression`, which docs/accuracy.md has in full.
HOW_FAR_TO_RELY = (
    "Clear-looking air can be polluted. Of hand-held photos from India and Nepal, half of those that looked clear had "
    "PM2.5 over 35 µg/m³, and 9 in 10 of those that looked very hazy. Fog looks hazy too."
)


def look_words(look: str) -> str:
    """Write a step of the scale, such as "Looks hazy"."""
    return f"Looks {look}" if look else "Too dark or hidden to tell"


def impression_lines(looks: Sequence[str]) -> list[str]:
    """Count the photos on each step of the scale, and say how far to rely on that."""
    counts = [f"{look_words(look)}: {looks.count(look):,}." for look in (*LOOKS, "") if look in looks]
    return [" ".join(counts), HOW_FAR_TO_RELY]
