"""How much one upload may hold. A European day is about 1.2 million orders, or 60 MB of CSV."""

from dataclasses import dataclass, field

from auction.formats.faults import SpentError

MAX_BYTES = 256 * 2**20  # as sent, all files together
MAX_UNPACKED_BYTES = 512 * 2**20
MAX_FILES = 1000  # archives' members included
MAX_ARCHIVE_DEPTH = 3  # a gzip file in a zip in a zip
MAX_ROWS = 5_000_000  # lines of a table, XML elements, or values once they are carried forward
MAX_CELLS = 50_000_000
MAX_WORKBOOK_CELLS = 10_000_000  # they take ten times as long to read as those of text
MAX_STYLE_ELEMENTS = 250_000  # Excel keeps up to 65,490 cell formats, of two or three elements each
MAX_SHARED_STRINGS = 2_000_000
MAX_ELEMENTS_PER_PACKED_BYTE = 5  # of a workbook; a real one has fewer than 1
MAX_COLUMNS = 1000
MAX_LINE_BYTES = 2**20
MAX_JSON_VALUES = 20_000_000
MAX_NESTING = 64  # of XML and JSON
MAX_HEADER_ROW = 100
MAX_ID_LENGTH = 400


def size_text(size_bytes: int) -> str:
    return f"{size_bytes >> 20} MiB" if size_bytes >= 2**20 else f"{size_bytes >> 10} KiB"


@dataclass
class Budget:
    """What an upload has used so far: its files share the limits."""

    max_unpacked_bytes: int = field(default_factory=lambda: MAX_UNPACKED_BYTES)
    unpacked_bytes: int = 0
    files: int = 0
    rows: int = 0
    cells: int = 0

    def spend_bytes(self, count: int, place: str) -> None:
        self.unpacked_bytes += count
        if self.unpacked_bytes > self.max_unpacked_bytes:
            raise SpentError.at(place, f"unpacks to more than the limit of {size_text(self.max_unpacked_bytes)}")

    def spend_files(self, count: int, place: str) -> None:
        self.files += count
        if self.files > MAX_FILES:
            raise SpentError.at(place, f"holds more than the limit of {MAX_FILES:,} files")

    def spend_rows(self, count: int, place: str, noun: str = "rows") -> None:
        self.rows += count
        if self.rows > MAX_ROWS:
            raise SpentError.at(place, f"holds more than the limit of {MAX_ROWS:,} {noun}")

    def spend_cells(self, count: int, place: str) -> None:
        self.cells += count
        if self.cells > MAX_CELLS:
            raise SpentError.at(place, f"holds more than the limit of {MAX_CELLS:,} cells")
