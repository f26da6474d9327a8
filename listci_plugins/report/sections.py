"""The shape of a section of the summary, and how much detail it may have."""

from dataclasses import dataclass
from typing import NamedTuple


class Detail(NamedTuple):
    """The most rows of each table, and whether a hidden cause's strength and the warnings get their full sentences."""

    pairs: int
    rivals: int
    assumptions: int
    reads_out_strength: bool = False
    has_whole_warnings: bool = False
    has_asides: bool = True
    """Whether to say why statements were untested, what the best graph does, and how to leave covariates open."""


DETAILS = (
    Detail(4, 3, 4, reads_out_strength=True, has_whole_warnings=True),
    Detail(4, 3, 2, reads_out_strength=True, has_whole_warnings=True),
    Detail(3, 3, 2, has_whole_warnings=True),
    Detail(2, 2, 1, has_whole_warnings=True),
    Detail(2, 2, 2),
    Detail(2, 2, 1),
    Detail(1, 1, 1),
    Detail(1, 1, 1, has_asides=False),
)
"""From the fullest to the briefest."""


@dataclass(frozen=True)
class Section:
    """A title and a sentence, a small table, and the sentences below it. Any of them may be empty."""

    title: str = ""
    lead: str = ""
    table: tuple[tuple[str, ...], ...] = ()
    omitted: str = ""
    """A line that counts the rows which the table leaves out."""
    remarks: tuple[str, ...] = ()


def spoken(sentences: list[str]) -> tuple[str, ...]:
    """Keep the sentences that are not empty."""
    return tuple(sentence for sentence in sentences if sentence)
