"""The largest inputs that are read. All lie above what users really bring, and a refusal names its limit."""

MAX_PIXELS = 250_000_000  # in one photo or mask; the largest phone cameras have 200 million
MAX_FILE_BYTES = 1_000_000_000  # of one photo; a 200-megapixel TIFF without compression has 600 MB
MAX_ZIP_ENTRIES = 250_000  # in one zip; a camera makes 25,000 photos a year, and macOS doubles the count
MAX_UNPACKED_BYTES = 200_000_000_000  # of one zip; a year of 12-megapixel photos has about 100 GB
MAX_TABLE_BYTES = 300_000_000  # of one label or station table
MAX_TABLE_CELLS = 30_000_000  # in one table; a million rows of an agency's 24 columns have 24 million
MAX_MODEL_BYTES = 500_000_000  # of one model file, unpacked


def in_bytes(count: int) -> str:
    """Word a size as messages give it: `100 MB`."""
    for unit, size in (("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if count >= size:
            return f"{count / size:g} {unit}"
    return f"{count} bytes"
