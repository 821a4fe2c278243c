"""Take in photos: sort the files of folders and zips into photos, tables and the rest."""

from dataclasses import dataclass, field
from pathlib import Path

from pofrm.analysis.scanning import Photo, scan
from pofrm.analysis.thumbnails import IS_A_THUMBNAIL, without_thumbnails
from pofrm.photos.masks.matching import IS_A_MASK, without_masks
from pofrm.photos.sources import Listing, Skipped
from pofrm.runtime.runner import Runner


@dataclass(frozen=True)
class PhotoSet:
    """Some photos, and the other files that came with them."""

    photos: list[Photo]
    skipped: list[Skipped] = field(default_factory=list)
    listing: Listing = field(default_factory=Listing)  # where they lie, with the tables beside them

    @property
    def thumbnails(self) -> list[Skipped]:
        """The files that only repeat a photo in small."""
        return [each for each in self.skipped if each.reason.startswith(IS_A_THUMBNAIL)]

    @property
    def unreadable(self) -> list[Skipped]:
        """The files that may have been meant as photos. Masks and thumbnails were not."""
        return [each for each in self.skipped if not each.reason.startswith((IS_A_MASK, IS_A_THUMBNAIL))]


def read_photos(
    listing: Listing, runner: Runner, masks: str | Path | None = None, *, keep_thumbnails: bool = False
) -> PhotoSet:
    """Find which of the listed files are photos. Masks, such as those at `masks`, and thumbnails are none."""
    listing = without_masks(listing, masks)
    photos, unreadable = scan(listing.photos, runner)
    thumbnails: list[Skipped] = []
    if not keep_thumbnails:
        photos, thumbnails = without_thumbnails(photos, runner)
    return PhotoSet(photos, [*listing.skipped, *unreadable, *thumbnails], listing)
