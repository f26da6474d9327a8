"""Unpack compressed files, within a limit."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import PurePosixPath
from typing import IO, Any

from ...errors import DataError, mention, require
from .kinds import HEAD_BYTES, kind_of_file, unread

MAX_UNPACKED = 2_000_000_000  # Bytes. Reading a table takes several times its size.
_KEPT_AT_ONCE = 200_000_000  # A longer content is measured before any of it is kept.
_CHUNK = 1 << 22
_MOST_LAYERS = 3
_DOCUMENTS = {
    "mimetype": "an OpenDocument file",
    "xl/workbook.bin": "a binary Excel workbook",
    "word/document.xml": "a Word document",
    "Index/Document.iwa": "a Numbers file",
}
_REMARKS = (".md", ".pdf", ".doc", ".docx", ".html", ".json", ".do", ".r", ".py")


def unpack(content: bytes) -> tuple[str, bytes]:
    """The kind of the innermost file, and its content."""
    try:
        for _ in range(_MOST_LAYERS + 1):
            if (kind := kind_of_file(content[:HEAD_BYTES])) == "zip":
                archive = zipfile.ZipFile(io.BytesIO(content))
                if "[Content_Types].xml" in (names := archive.namelist()) and not _DOCUMENTS.keys() & set(names):
                    _check_size(sum(member.file_size for member in archive.infolist()))
                    return "xlsx", content
                content = archive.read(_only_table(archive))
            elif kind in ("gzip", "bz2", "lzma", "zstd"):
                content = _read_within_limit(partial(_open, kind, content))
            else:
                return kind, content
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise DataError(f"Can't unpack the file: {error}.") from None
    raise DataError(f"The file is packed more than {_MOST_LAYERS} times over. Unpack it.")


def _open(kind: str, content: bytes) -> Any:
    if kind == "zstd":
        return require("pyarrow", "files", "Reading Zstandard").input_stream(memoryview(content), compression=kind)
    return import_module(kind).open(io.BytesIO(content))


def _read_within_limit(opened: Callable[[], IO[bytes]]) -> bytes:
    kept: list[bytes] = []
    size = 0
    with opened() as stream:
        while chunk := stream.read(_CHUNK):
            _check_size(size := size + len(chunk))
            kept = [*kept, chunk] if size <= _KEPT_AT_ONCE else []
    if size <= _KEPT_AT_ONCE:
        return b"".join(kept)
    with opened() as stream:
        return stream.read(size)


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    for name in _DOCUMENTS.keys() & set(archive.namelist()):
        raise unread(_DOCUMENTS[name])
    members = [
        member
        for member in archive.infolist()
        for path in [PurePosixPath(member.filename.lower())]
        if not (member.is_dir() or path.name.startswith((".", "readme", "licen")) or path.suffix in _REMARKS)
    ]
    if len(members) != 1:
        raise DataError(
            f"The archive must hold one table, but has {mention(archive.namelist()) or 'nothing'}. Unpack it."
        )
    _check_size(members[0].file_size)
    return members[0]


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED:
        raise DataError(
            f"The file unpacks to more than the limit of {MAX_UNPACKED / 1e9:g} GB. Pass it as Parquet, or unpacked "
            "as a lazy table such as polars.scan_csv(path): then a sample of max_rows is read."
        )
