"""Limits on what a file may hold, checked before memory is taken."""

from nfsource_gui.errors import InputError

MOST_FILE_BYTES = 2**30
MOST_UNPACKED_BYTES = 2**30
MOST_POINTS = 5_000_000
MOST_FREQUENCIES = 20_000
MOST_COLUMNS = 50_000
MOST_VALUES = 100_000_000
MOST_WORKBOOK_CELLS = 20_000_000
MOST_XML_BYTES = 200_000_000
MOST_JSON_BYTES = 100_000_000
MOST_FOLDER_FILES = 100_000
MOST_LINE_CHARACTERS = 4_000_000


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"It holds {count:,} {what}; the limit is {limit:,}. Export a smaller part of it."
        )


def check_size(points: int, frequencies: int = 1, components: int = 1) -> None:
    check_limit(points, MOST_POINTS, "points")
    check_limit(frequencies, MOST_FREQUENCIES, "frequencies")
    check_limit(points * frequencies * components, MOST_VALUES, "values")


def check_version(version: object, newest: int) -> None:
    if not isinstance(version, int | float) or not version <= newest:
        raise InputError(
            f"It has format version {version}, so a later release wrote it: this one reads up to "
            f"{newest}. Update NF Source to open it."
        )
