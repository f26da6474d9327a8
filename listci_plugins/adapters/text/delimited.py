"""An edge list or an adjacency matrix, with commas, semicolons, tabs or spaces between its cells."""

import csv
import re
from itertools import chain

from ...core.diagram import Diagram
from ..tables import find_ends, is_matrix, read_pairs, read_table
from .formats import ARROW
from .limits import TextBuilder, fail

_HINT = re.compile(r"sep=(.)\n")  # Excel's


def is_table(text: str) -> bool:
    head = _read_rows(text[:100_000], is_whole=False)
    if not head or len(head[0][1]) < 2:
        return False
    return bool(find_ends(head[0][1])) or (len(head) > 1 and not ARROW.search(text) and not re.search(r"--|\[", text))


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    (first, header), *body = _read_rows(text, is_whole=True)
    if body and all(len(row) == len(header) + 1 for _, row in body):  # R leaves out the heading of the rows' names.
        header = ["", *header]
    for line, row in body:
        if len(row) > len(header) or (len(row) < len(header) and not find_ends(header)):
            fail(line, f"found {len(row)} cells after a first line of {len(header)}, and no edge such as a -> b.")
    rows = [row + [""] * (len(header) - len(row)) for _, row in body]
    builder.line = first
    builder.reserve_edges(len(rows))
    # A first row is an edge, and no heading, if one of its names comes again.
    if len(header) == 2 and not find_ends(header) and not is_matrix(header, rows) and set(header) & set(chain(*rows)):
        for line, row in [(first, header), *body]:
            if "" in row:
                fail(line, "an edge needs two names.")
        return read_pairs([header, *rows], builder)
    return read_table(header, rows, builder)


def _read_rows(text: str, is_whole: bool) -> list[tuple[int, list[str]]]:
    """The rows that are not blank, each with its line."""
    hint = _HINT.match(text)
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;") and line[0] != "#"]
    lines = lines[bool(hint) :]
    first = re.sub(r'"[^"]*"', "", lines[0][1]) if lines else ""
    delimiter = hint[1] if hint else next((mark for mark in "\t;,|" if mark in first), " ")
    rows = []
    for at, line in lines:
        if delimiter == " ":  # networkx ends each edge with its attributes.
            line = line.strip().removesuffix(" {}")
        try:
            rows.append(
                (at, [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))])
            )
        except (csv.Error, ValueError) as error:
            if is_whole:
                fail(at, f"can't read the row: {error}.")
    return rows
