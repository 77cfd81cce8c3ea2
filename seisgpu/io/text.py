"""Text as people save it, for tables, settings and every other text format."""

import codecs
import os
import re
import unicodedata

from seisgpu.errors import InputError
from seisgpu.io.files import ByteFile
from seisgpu.io.safe.atomic import PathLike
from seisgpu.progress import log

MAX_TEXT_BYTES = 4 << 30
_SNIFFED_BYTES = 8192
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_GUESSED = {"gb18030": "GBK", "cp1252": "Windows-1252"}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """A text file, gzipped or not, with every line ending in a newline alone."""
    if not os.path.isfile(path):
        what = "is not a file" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {what}. Check the path.")
    try:
        with ByteFile(os.fspath(path)) as file:
            if not decode_head(file.read(0, _SNIFFED_BYTES)).strip() and file.size():
                _refuse_unless_blank(file, path)
            too_large = file.read(max_bytes, 1)
            content = b"" if too_large else file.read(0, max_bytes)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the file.") from None
    if too_large:
        raise InputError(f"{path} is over the limit of {max_bytes >> 20} MB. Give a smaller file.")
    text = _decode(content, path)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Check that it was saved.")
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text) if "\r\r\n" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n").rstrip("\x1a\0")


def _refuse_unless_blank(file: ByteFile, path: PathLike) -> None:
    head = file.read(0, _SNIFFED_BYTES)
    if head.decode(_marked_encoding(head) or "latin-1", "replace").strip():
        is_workbook = head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
        what = "a workbook or a zip file" if is_workbook else "a binary file"
        raise InputError(f"{path} is {what}, not text. Save it as CSV or plain text.")


def decode_head(head: bytes) -> str:
    """The start of a file as text, well enough to tell its format; empty if it is binary."""
    text = head.decode(_marked_encoding(head) or "latin-1", "replace")
    return "" if _CONTROL.search(text.rstrip("\0") or text) else text


def _marked_encoding(content: bytes) -> str | None:
    """What a byte-order mark says, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:512]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(content: bytes, path: PathLike) -> str:
    marked = _marked_encoding(content)
    for encoding in (marked,) if marked else ("utf-8", *_GUESSED):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and _is_mostly_utf8(content):
                line = content.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{path}, line {line}, has a byte that is not UTF-8 as the rest is. Retype it."
                ) from None
            continue
        if encoding != "gb18030" or _is_chinese(text):
            if encoding in _GUESSED:
                log.info(
                    "%s is read as %s. If names come out wrong, save it as UTF-8.",
                    *(path, _GUESSED[encoding]),
                )
            return text.lstrip("\ufeff")
    raise InputError(f"{path} is in an unknown or broken text encoding. Save it as UTF-8.")


def _is_mostly_utf8(content: bytes) -> bool:
    """A few pairs of GBK bytes are valid UTF-8 by chance, but seldom most of them."""
    wide = re.findall(r"[^\x00-\x7f]", content[: 1 << 20].decode("utf-8", "replace"))
    return 4 * wide.count("\ufffd") <= len(wide) > 4


def _is_chinese(text: str) -> bool:
    """Whether GBK is the right reading. Western text often decodes as GBK too.

    An accented letter then swallows the plain letter after it, which gives a rare character.
    """
    wide = re.findall(r"[^\x00-\x7f]", text)[:10_000]
    common = sum(len(letter.encode("gb2312", "ignore")) == 2 for letter in wide)
    swallowed = sum(letter.encode("gb18030")[1] < 0x80 for letter in wide)
    is_latin = all(unicodedata.name(letter, "").startswith("LATIN") for letter in wide)
    return is_latin or (common > swallowed and 2 * common >= len(wide))
