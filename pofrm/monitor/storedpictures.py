"""Blank the pictures that a series holds from before its model had the present mask."""

from collections.abc import Callable
from contextlib import closing, suppress

from pofrm.errors import FileError
from pofrm.monitor import database
from pofrm.monitor.pictures import LARGE, withheld_picture
from pofrm.monitor.series import SeriesFile
from pofrm.monitor.snapshots import Snapshots
from pofrm.monitor.upgrades import BACKUP
from pofrm.photos.blanking import LONGEST_WEBP, blanked, to_webp
from pofrm.photos.decode import to_jpeg
from pofrm.photos.masks.strokes import Strokes, strokes_key
from pofrm.runtime.progress import Progress

_STAGE = "Blanking the mask in earlier pictures"
_AT_ONCE = 50  # pictures in one transaction, so that readers do not wait for long
# The hours' pictures of format 1 serve as samples, and a refit must not take their grey for sky.
_SAMPLES_OF_FORMAT_1 = """
    INSERT OR IGNORE INTO samples SELECT hour, frame, jpeg FROM pictures JOIN frames ON number = frame
    WHERE frame <= ? AND usable AND camera = ''
"""


def blank_stored(file: SeriesFile, snapshots: Snapshots | None, mask: Strokes, progress: Progress) -> None:
    """Blank a mask in all that is stored, unless that has been done. A run that is cut short is repeated."""
    key = strokes_key(mask)
    with file.writing() as series:
        if not mask:
            series.set(blanked_mask=key)
        if series.get("blanked_mask") == key:
            return
        series.connection.execute(_SAMPLES_OF_FORMAT_1, [series.get("last_frame_of_format_1", 0)])

    def picture(data: bytes, camera: str) -> bytes:
        image = blanked(data, database.FILE, LARGE, mask)
        return withheld_picture(*image.size) if camera else to_jpeg(image, 80)

    def sample(data: bytes, camera: str) -> bytes:
        return to_webp(blanked(data, database.FILE, LONGEST_WEBP, mask))

    _replace_each(file, "newest", "jpeg", picture, progress)
    _replace_each(file, "pictures", "jpeg", picture, progress)
    _replace_each(file, "samples", "image", sample, progress)
    with file.writing() as series:
        (size,) = series.connection.execute("SELECT total(length(image)) FROM samples").fetchone()
        series.set(sample_bytes=int(size), revision=series.revision + 1)
    with closing(database.connect(file.folder)) as connection:
        database.wipe_deleted(connection, file.folder)
    (file.folder / BACKUP).unlink(missing_ok=True)  # its pictures show what is painted over
    if snapshots:
        snapshots.blank_kept(mask, lambda done, total: progress(_STAGE, done, total))
    with file.writing() as series:
        series.set(blanked_mask=key)


def _replace_each(
    file: SeriesFile, table: str, column: str, anew: Callable[[bytes, str], bytes], progress: Progress
) -> None:
    """Replace each picture of a table by what `anew` makes of it and of its frame's `camera`."""
    with file.reading() as series:
        query = f"SELECT {table}.rowid, camera FROM {table} LEFT JOIN frames ON number = frame"
        rows = series.connection.execute(query).fetchall()
    for start in range(0, len(rows), _AT_ONCE):
        progress(_STAGE, start, len(rows))
        with file.writing() as series:
            for row, camera in rows[start : start + _AT_ONCE]:
                (data,) = series.connection.execute(f"SELECT {column} FROM {table} WHERE rowid = ?", [row]).fetchone()
                with suppress(FileError):  # it is no picture
                    update = f"UPDATE {table} SET {column} = ? WHERE rowid = ?"
                    series.connection.execute(update, [anew(data, camera), row])
