"""Find the table among the lines of a text file or a sheet: its header, and its rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from ...errors import DataError, mention
from ...helpers.names import loosely, matching_columns
from ...messages import Message, inputs

HEADER_WITHIN = 100  # Lines from the top. A title or a preamble is shorter.
# Columns that the graph does not use may show how the rows were sampled. So many are kept, in so many rows.
SPARE_COLUMNS, _SPARE_ROWS = 40, 20_000
_BATCH_ROWS = 200  # Rows are turned into columns so many at a time, which is faster than cell by cell.
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average)\s*:?")
Line = tuple[int, Sequence[Any]]  # Its number in the file, and its cells.


class Merit(NamedTuple):
    """How much a line looks like the header. Merits compare in the order of their fields."""

    wanted_names: int
    fits_next_line: bool = False
    """Whether the next line has as many cells. A title seldom has."""


@dataclass
class Grid:
    """The cells of some rows, by column, before they are converted."""

    header: list[str]
    columns: dict[int, list[Any]]
    """The cells of the wanted columns, by position."""
    spare: dict[int, list[Any]]
    """The cells of the first other columns."""
    lines: list[int]
    """Each row's line in the file."""
    delimiter: str
    notes: list[Message]


def choose_table(merits: Mapping[str, Merit], asked: str | None, noun: str, notes: list[Message]) -> str:
    """Of a file's sheets or objects, return the one that was asked for, or else the one with the graph's columns."""
    if asked is not None:
        if asked not in merits:
            raise DataError(f"There is no {noun} {asked!r}. The {noun}s are {mention(merits)}.")
        return asked
    best = max(merits, key=merits.__getitem__)
    rivals = [name for name, merit in merits.items() if merit.wanted_names == merits[best].wanted_names > 0]
    if len(rivals) > 1:
        raise DataError(
            f"The {noun}s {mention(rivals)} all have the graph's columns. Choose one with --sheet on the command "
            "line, or save it alone."
        )
    if len(merits) > 1:
        notes.append(inputs.table_chosen(noun, best))
    return best


def find_header(lines: Iterable[Line], wanted: set[str]) -> tuple[Merit, int]:
    """Return the merit and the number of the first line with the most wanted names. The number is 0 if none is."""
    best_merit, best_line = Merit(0), 0
    head = [(line, cells) for line, cells in islice(lines, HEADER_WITHIN) if not is_blank(cells)]
    for at, (line, cells) in enumerate(head):
        fits_next_line = at + 1 < len(head) and len(head[at + 1][1]) == len(cells) > 1
        merit = Merit(len(wanted & set(map(loosely, cells))), fits_next_line)
        if merit > best_merit or not best_line:
            best_merit, best_line = merit, line
    return best_merit, best_line


def is_blank(cells: Sequence[Any]) -> bool:
    """Whether no cell holds more than spaces."""
    return all(isinstance(cell, str) and not cell.strip() for cell in cells)


class Sheet:
    """The rows below a header, which can be read any number of times.

    ``read`` yields all lines from the top. With ``has_row_names``, each row begins with a cell that has no heading.
    """

    def __init__(
        self,
        read: Callable[[], Iterator[Line]],
        header_line: int,
        wanted: set[str],
        delimiter: str = "",
        has_row_names: bool = False,
    ) -> None:
        if not header_line:
            raise DataError("The data have no rows.")
        self._read, self._header_line, self._delimiter = read, header_line, delimiter
        self.notes: list[Message] = []
        self._written_header: Sequence[Any] = ()
        for line, cells in read():
            if line >= header_line:
                self._written_header = cells
                break
            if not is_blank(cells):
                self.notes = [inputs.lines_above_header(header_line)]
        self.header = [str(cell).strip() for cell in self._written_header]
        if has_row_names:
            self.header.insert(0, "")
            self.notes.append(inputs.ROW_NAMES_WITHOUT_HEADING)
        self._widest = len(self.header)  # A row may fill the cells below empty headings at the end.
        while self.header and not self.header[-1]:
            self.header.pop()
        used_names = set(matching_columns(wanted, self.header))
        self.used = [at for at, name in enumerate(self.header) if name in used_names]
        self.spare = [at for at, name in enumerate(self.header) if name not in used_names][:SPARE_COLUMNS]

    def rows(self) -> Iterator[Line]:
        """Yield each row of data. A line that can't be one is a DataError."""
        last = None
        for last in self._rows():
            yield last
        if last is None:
            raise DataError("The data have no rows.")
        self._refuse_footer(*last)

    def _rows(self) -> Iterator[Line]:
        width = len(self.header)
        for line, cells in self._read():
            is_plainly_filled = cells and isinstance(cells[0], str) and cells[0].strip()  # A shortcut, for speed.
            if line <= self._header_line or (not is_plainly_filled and is_blank(cells)):
                continue
            if cells == self._written_header:
                raise DataError(f"Line {line} repeats the header. Remove it.")
            if len(cells) < width or (len(cells) > self._widest and not is_blank(cells[self._widest :])):
                raise DataError(
                    f"Line {line} has {len(cells)} cells, but the header on line {self._header_line} has {width}. "
                    f"It starts with {str(cells[0])[:40]!r}. Remove the line if it is a remark, or mend its delimiters."
                )
            yield line, cells

    def _refuse_footer(self, line: int, cells: Sequence[Any]) -> None:
        """The last row may be a row of totals or a footnote, unless its first cell is a label that recurs."""
        filled = [at for at, cell in enumerate(cells) if not is_blank([cell])]
        at, first = filled[0], cells[filled[0]]
        is_total = _TOTAL.fullmatch(loosely(first)) is not None
        is_footnote = len(filled) == 1 and len(self.used) > 1 and " " in str(first).strip()
        if not (is_total or is_footnote):
            return
        if at in self.used and any(row[at] == first for earlier, row in self._rows() if earlier < line):
            return
        if is_total:
            raise DataError(f"Line {line} starts with {first!r}, like a row of totals. Remove it.")
        raise DataError(f"Line {line} holds only {first!r}, like a footnote. Remove it.")

    def grid(self, rows: Iterable[Line], positions: Sequence[int] | None = None) -> Grid:
        """Collect some rows: their cells at these positions, or by default the used and the spare ones."""
        columns: dict[int, list[Any]] = {at: [] for at in (self.used if positions is None else positions)}
        spare: dict[int, list[Any]] = {at: [] for at in (self.spare if positions is None else ())}
        lines: list[int] = []
        remaining = iter(rows)
        while batch := list(islice(remaining, _BATCH_ROWS)):
            numbers, cells = zip(*batch, strict=True)
            filled = columns | spare if len(lines) < _SPARE_ROWS else columns
            for at, column in filled.items():
                column.extend(map(itemgetter(at), cells))
            lines.extend(numbers)
        for column in spare.values():
            column += [""] * (len(lines) - len(column))
        return Grid(self.header, columns, spare, lines, self._delimiter, list(self.notes))
