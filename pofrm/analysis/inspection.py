"""Report what was read, matched and skipped, and why, before any fit."""

from collections import Counter
from typing import Any

from pofrm.analysis.dataset import Dataset, narrow_span, what_is_missing
from pofrm.analysis.lag import lag_warnings
from pofrm.analysis.preparing import prepare
from pofrm.analysis.project import Project
from pofrm.photos.sources import Skipped
from pofrm.runtime.runner import Runner
from pofrm.runtime.threads import one_blas_thread


def inspection(project: Project, runner: Runner) -> dict[str, Any]:
    """Build what `pofrm inspect --json` prints. Every photo is decoded, so damage within a file shows too."""
    data = project.dataset(is_preview=True)
    rows = [row for row in range(len(data.photos)) if row not in data.copies]
    with one_blas_thread():
        prepared = prepare([data.photos[row] for row in rows], project.settings, project.masks, runner)
    photos, skipped = [], [*project.files.skipped, *copies(data)]
    for at, row in enumerate(rows):
        photo, time = data.photos[row], data.times[row]
        status, reason = prepared.problems.get(at, ("ok", None))
        if reason:
            data.left_out[row] = reason
        if reason and status == "unreadable":
            skipped.append(Skipped(photo.file, reason))
            continue
        photos.append(
            {
                "file": photo.file,
                "width": photo.width,
                "height": photo.height,
                "label": data.labels[row],
                "time": time and time.isoformat(),
                "missing": round(1 - float(prepared.records["visible"][at]), 4) + 0.0,
                "status": status,
                "left_out": data.left_out.get(row),
            }
        )
    counts = Counter(data.labels[row] for row in data.rows)
    usable = prepared.usable
    lag = lag_warnings(data, [rows[at] for at in usable], prepared.looks(usable))
    warnings = [*data.warnings, *lag, *data.loose_ends()]
    if missing := what_is_missing(data):
        warnings.append(f"These photos cannot be fitted yet: {missing}.")
    elif narrow := narrow_span(data):
        warnings.append(narrow)
    return {
        "photos": photos,
        "skipped": [vars(each) for each in skipped],
        "classes": data.classes and {name: counts[name] for name in data.classes},
        "target": data.target,
        "table": data.table,
        "tables": data.tables,
        "quantity": data.quantity and data.quantity.key,
        "unit": data.quantity and data.quantity.unit,
        "clocks": data.clocks,
        "matched_by": data.joined_by,
        "rows_without_photo": data.unused_rows,
        "tables_found": [source.file for source in project.files.listing.tables],
        "warnings": warnings,
    }


def copies(data: Dataset) -> list[Skipped]:
    """List the photos that are left out as copies of others."""
    return [Skipped(data.photos[row].file, f"is {data.left_out[row]}") for row in sorted(data.copies)]
