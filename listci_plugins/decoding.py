"""Decode a saved text file, for graphs and data alike."""

import codecs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, encoding: str | None, error: type[ValueError]) -> tuple[str, bool]:
    """Return the text, and whether its encoding had to be guessed. The guess is Windows-1252."""
    encoding = encoding or _detect(content)
    guessed = False
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise error(f"Unknown encoding {encoding!r}.") from None
    except UnicodeError as problem:
        if encoding:
            raise error(f"The file is not valid {encoding}: {problem}.") from None
        is_mixed = b"\0" not in content and not content.decode("utf-8", "ignore").isascii()
        if is_mixed and isinstance(problem, UnicodeDecodeError):
            line = content.count(b"\n", 0, problem.start) + 1
            raise error(f"Line {line} is not UTF-8, though other text is. Mend it, or pass --encoding.") from None
        # The five bytes that Windows-1252 leaves undefined keep their own code points, so no two texts merge.
        table = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 160)}
        text, guessed = content.decode("latin-1").translate(table), True
    if "\0" in text:
        raise error("The file is not text: it holds NUL bytes.")
    return normalise(text), guessed


def normalise(text: str) -> str:
    """Drop byte-order marks and the DOS end-of-file mark, and end every line with a line feed."""
    text = text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.removesuffix("\x1a")


def _detect(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) // 8 + head[1 - offset :: 2].count(0) * 4:
            return encoding
    return None
