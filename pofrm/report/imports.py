"""The import report as lines of text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pofrm.analysis.verdict import reading
from pofrm.report.describe import plural
from pofrm.tables.quantities import find_quantity

_LISTED = 20


def inspection_lines(found: Mapping[str, Any]) -> Iterator[str]:
    """Write what `pofrm inspect` prints."""
    photos = found["photos"]
    usable = [photo for photo in photos if not photo["left_out"]]
    skipped = plural(len(found["skipped"]), "file")
    yield f"{plural(len(photos), 'photo')} read, {len(usable):,} ready to fit, {skipped} skipped."
    if found["table"]:
        yield f"Labels: {found['target']} in {found['table']}, matched by {found['matched_by']}."
        yield from (f"Times of {table}: {words}." for table, words in list(found["clocks"].items())[:_LISTED])
    elif found["tables_found"]:
        yield f"Labels: folder names. To use {' or '.join(found['tables_found'][:3])} instead, name it with --labels."
    if found["classes"]:
        yield "Classes: " + ", ".join(f"{name} ({count:,})" for name, count in found["classes"].items())
    elif values := [photo["label"] for photo in usable]:
        title = find_quantity(found["target"], found["quantity"], found["unit"]).label
        yield f"Readings: {reading(min(values))} to {reading(max(values))}, of {title}."
    days = sorted({photo["time"][:10] for photo in photos if photo["time"]})
    yield f"Taken on {plural(len(days), 'day')}, {days[0]} to {days[-1]}." if days else "No capture times are known."
    yield from _section("Skipped", [f"{each['file']}: {each['reason']}" for each in found["skipped"]])
    yield from _section("Left out", [f"{each['file']}: {each['left_out']}" for each in photos if each["left_out"]])
    yield from _section("Rows without a photo", found["rows_without_photo"])


def _section(title: str, items: Sequence[str]) -> Iterator[str]:
    if items:
        yield from ("", f"{title} ({len(items):,}):", *(f"  {item}" for item in items[:_LISTED]))
    if len(items) > _LISTED:
        yield f"  and {len(items) - _LISTED:,} more; --json lists all"
