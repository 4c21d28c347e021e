"""Files to bytes and bytes to text, however they were compressed or encoded."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ....grid.basics import input_limits
from ....grid.basics.errors import InputError

FilePath = str | os.PathLike[str]

_PACKED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "mac_roman", "cp850", "cp1250", "cp1251", "cp932", "cp949", "gb18030"]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüýßœÀÁÂÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜ€£¢°²³·×µ§©®–—‘’“”„…«»\xa0")
_STRAY, _SOUND = re.compile("[\\udc80-\\udcff]"), re.compile("[\\x80-\\ud7ff]")
_MISPLACED = re.compile(r"[a-z][À-Þ]|[A-Z][À-Þ][a-z]|[a-zA-Z][„”“…®©§¢£][a-z]")


def read_text(path: FilePath) -> str:
    """The text of a small file, such as a scenario, with plain line ends and no byte-order mark."""
    text = decode(read_bytes(path, input_limits.MAX_TEXT_BYTES), str(path))
    # Settings pasted from a web page have no-break spaces, which count only inside quotes.
    return re.sub(r"(?m)^[^\"'\n]+", lambda start: start[0].replace("\xa0", " "), text)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """A file's content, taken out of gzip, bzip2, xz or a zip of one file. Workbooks stay whole."""
    data = _read(Path(path).expanduser(), limit)
    try:
        for magic, opener in _PACKED.items():
            if data.startswith(magic):
                data = _unpack(opener, data, path, limit)
                break
        return _unzip(data, path, limit) if data.startswith(b"PK\x03\x04") else data
    except InputError:
        raise
    except (*_BROKEN, ValueError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Fetch it again.") from None


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Text from bytes in `encoding`, or else in the one that they show."""
    try:
        text = data.decode(encoding) if encoding else _detect(data)
    except LookupError:
        raise InputError(f"{name}: no encoding is called {encoding!r}. Try cp1252.") from None
    except ValueError:
        kind = f"{encoding} text" if encoding else "text in any usual encoding"
        raise InputError(f"{name}: this is not {kind}. Save it as UTF-8.") from None
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name}: this is not a text file, or it is damaged. Save it as UTF-8.")
    # Files joined end to end have a mark at each joint.
    text = text.replace("\ufeff", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def too_big(path: FilePath, what: str) -> InputError:
    return InputError(f"{path}: more than the limit of {what}. Split it, or export less.")


def too_deep(path: FilePath) -> InputError:
    return InputError(
        f"{path}: nested more than the limit of {input_limits.MAX_NESTING} deep. Export it again."
    )


def too_many_bytes(path: FilePath, limit: int) -> InputError:
    return too_big(path, f"{limit / 2**20:g} MiB (after decompression)")


def _read(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise too_many_bytes(path, limit)
        with path.open("rb") as file:
            # A pipe has no size to ask for, and `read(limit)` would reserve the whole limit.
            data = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a file.") from None
    if len(data) > limit:
        raise too_many_bytes(path, limit)
    return data


def _unpack(opener: Callable[[io.BytesIO], Any], data: bytes, path: FilePath, limit: int) -> bytes:
    # Measuring first keeps the memory small for a file that turns out to be too big.
    with opener(io.BytesIO(data)) as stream:
        while stream.read(2**20):
            if stream.tell() > limit:
                raise too_many_bytes(path, limit)
    with opener(io.BytesIO(data)) as stream:
        return stream.read()


def _unzip(data: bytes, path: FilePath, limit: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise too_many_bytes(path, limit)
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX|\.DS_Store", n)]
        if "[Content_Types].xml" in names:
            return data
        if len(names) != 1:
            raise InputError(
                f"{path}: this archive holds {len(names)} files. Unpack it and name the ones to "
                "read, or save a spreadsheet as xlsx or CSV."
            )
        with archive.open(names[0]) as member:
            return member.read(archive.getinfo(names[0]).file_size)


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:2000]
    if head.count(0) > len(head) / 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode()
    except UnicodeDecodeError:
        pass
    text = data.decode(errors="surrogateescape")
    sample = text[: 2**22]
    mostly_sound = len(_SOUND.findall(sample)) > len(_STRAY.findall(sample))
    if data.startswith(codecs.BOM_UTF8) or mostly_sound:
        # UTF-8, into which something was pasted from a Windows program.
        return _STRAY.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)
    del text
    return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """The legacy encoding of `data`, judged by the lines that are not plain ASCII."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data[: 2**22].splitlines() if not line.isascii()][:200])
    # A few accents in a sea of digits are too little for statistics, so first try the pages in
    # which they are everyday Western letters.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        readings = [(sample.decode(page, "replace"), page) for page in _CODE_PAGES[:3]]
        western = [r for r in readings if all(c.isascii() or c in _WESTERN for c in set(r[0]))]
        if western:
            return min(western, key=lambda reading: len(_MISPLACED.findall(reading[0])))[1]
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def check_size(name: str, rows: int, columns: int) -> None:
    for count, limit, what in [
        (rows, input_limits.MAX_ROWS, "rows"),
        (columns, input_limits.MAX_COLUMNS, "columns"),
        (rows * columns, input_limits.MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise too_big(name, f"{limit:,} {what}")
