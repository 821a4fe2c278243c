"""Every speed target, as measured on this machine: `python -m benchmarks.speed [PART ...]`. Unix only."""

import sys
from collections.abc import Callable

from benchmarks import engine, labelling, masks, monitor, network, pages, photos, tables
from benchmarks.engine import Row

PARTS: dict[str, Callable[[], list[Row]]] = {
    "paper": engine.paper_fit,
    "folds": engine.five_folds,
    "files": photos.files_to_model,
    "jpeg": photos.large_jpeg,
    "hd": photos.full_hd,
    "scale": photos.scaling,
    "cores": photos.two_cores,
    "refit": photos.refit,
    "pages": pages.page_changes,
    "tables": tables.long_tables,
    "labelling": labelling.label_edit,
    "masks": masks.shared_strokes,
    "strokes": masks.strokes_on_dimapur,
    "lab": masks.painted_gap,
    "monitor": monitor.long_series,
    "writing": monitor.bytes_written,
    "network": network.many_cameras,
    "help": photos.help_text,
}


def main() -> None:
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= PARTS.keys():
        sys.exit(f"The parts are {', '.join(PARTS)}")
    print("| Work | Target | Measured | |\n|---|---|---|---|")
    for name in names:
        for work, measured, target, met in PARTS[name]():
            print(f"| {work} | {target} | {measured} | {'met' if met else '**missed**'} |", flush=True)


if __name__ == "__main__":
    main()
