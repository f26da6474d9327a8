"""Graphs as pasted text or files. The format is told from the content, never from a file's ending."""

import os
import re
from importlib import import_module
from pathlib import Path

from ...core.diagram import Diagram
from ...decoding import decode, normalise
from ...errors import GraphError, mention
from .limits import MAX_CHARACTERS, check_size

_PREAMBLE = re.compile(r"\s+|(?:#|//)[^\n]*|/\*.*?\*/", re.DOTALL)
_NAME = r'(?:"[^"\n]{0,999}"|[\w.]{1,999})'
_HEADER = re.compile(rf"(?:strict\s+)?(digraph|graph|dag|pdag|mag|pag)\b\s*(?:{_NAME}\s*)?(?:\{{|/[/*]|#)", re.I)
_GML = re.compile(r'(?:\w+\s+(?:"[^"]*"|[-+\d.]+)\s+){0,9}graph\s*\[(?!\s*\w+\s*=)')
_GRAPH_SYNTAX = re.compile(r"[\n{]|->|<-|--\s|[→←↔]|^\s*graph\s*\[")


def read(source: "str | os.PathLike[str]") -> Diagram:
    """Read graph text, or the file that ``source`` names."""
    if isinstance(source, str):
        check_size(len(source))
        if _GRAPH_SYNTAX.search(source) and (len(source) > 4096 or not os.path.isfile(source)):
            return parse(normalise(source))
        if not os.path.exists(source):
            raise GraphError(f"{source[:200]!r} is neither a file nor graph text such as 'a -> b'.")
    return read_file(Path(source))


def read_file(path: Path, encoding: str | None = None) -> Diagram:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CHARACTERS + 1)
    except (OSError, ValueError) as error:
        raise GraphError(f"Can't read the graph file {path}: {getattr(error, 'strerror', error)}.") from None
    try:
        return read_bytes(content, encoding)
    except GraphError as error:
        raise GraphError(f"{path}: {error}") from None


def read_bytes(content: bytes, encoding: str | None = None) -> Diagram:
    check_size(len(content))
    text, guessed = decode(content, encoding, GraphError)
    diagram = parse(text)
    if guessed and (unsure := [node for node in diagram.graph.nodes if not str(node).isascii()]):
        raise GraphError(
            f"The file is not UTF-8, and its names depend on the encoding ({mention(unsure)} in Windows-1252). "
            "Save it as UTF-8, or give the listci command --encoding."
        )
    return diagram


def parse(text: str) -> Diagram:
    start = 0
    while skipped := _PREAMBLE.match(text, start):
        start = skipped.end()
    if start == len(text):
        raise GraphError("The graph text is empty.")
    if header := _HEADER.match(text, start):
        name = "dot" if header[1].lower().endswith("graph") else "dagitty"
    elif text[start : start + 7].upper() in ("<NODES>", "<EDGES>"):
        name = "sections"
    elif _GML.match(text, start):
        name = "gml"
    else:
        name = "plain"
    # Imported on demand: only three of the formats need the parser library.
    diagram: Diagram = import_module(f"{__name__}.{name}").parse(text)
    return diagram
