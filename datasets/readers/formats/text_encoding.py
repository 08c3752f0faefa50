"""From bytes in any encoding to UTF-8."""

import codecs
import re
from pathlib import Path

from ..._utils.errors import InputError
from ..reading import Reading, flag

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def as_utf8(data: bytes, path: Path, reading: Reading) -> bytes:
    """The text, decoded by its byte-order mark, as the user says, or as it looks."""
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = marked or reading.encoding or _unmarked_utf16(data[:2000]) or "utf-8"
    if encoding == "utf-8" and data.isascii():
        return data
    try:
        return data.decode(encoding).encode()
    except UnicodeError as error:
        if encoding == "utf-8":
            refuse_binary(data[:8192], path)
        if encoding == "utf-8" and not reading.encoding and _looks_western(data):
            reading.notes.doubt(
                "The text is not UTF-8, so it was read as Windows-1252. "
                f"If accented letters look wrong, set {flag('encoding')}.",
                "encoding_assumed",
            )
            return data.decode("cp1252").encode()
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding.removesuffix('-sig').upper()}. "
            f"Save it as UTF-8, or name its code page with {flag('encoding')}, such as cp1250, "
            "cp1251, cp1252 or gbk."
        ) from error


def refuse_binary(head: bytes, path: Path) -> None:
    """Refuse bytes among which control characters are common, as they are in no text."""
    if (
        len(re.findall(rb"[\1-\x08\x0e-\x19]", head)) > len(head) / 50
        or head.count(0) > len(head) / 5
    ):
        raise InputError(f"{path} is not text, but a binary file of unknown kind. Save it as CSV.")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _looks_western(data: bytes) -> bool:
    # Other scripts come in long runs of high bytes, and damaged UTF-8 still has valid pairs.
    unlike = rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}"
    return not re.search(unlike, data)
