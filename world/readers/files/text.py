"""Read, decompress and decode files, within the limits on size."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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
_UNDECODED, _DECODED = re.compile("[\\udc80-\\udcff]"), re.compile("[\\x80-\\ud7ff]")
_MISPLACED = re.compile(r"[a-z][À-Þ]|[A-Z][À-Þ][a-z]|[a-zA-Z][„”“…®©§¢£][a-z]")


def read_text(path: FilePath) -> str:
    """Read a small text file, such as a scenario, with plain line ends and no byte-order mark."""
    text = decode(read_bytes(path, input_limits.MAX_TEXT_BYTES), str(path))
    # Settings pasted from a web page have no-break spaces, which count only inside quotes.
    return re.sub(r"(?m)^[^\"'\n]+", lambda start: start[0].replace("\xa0", " "), text)


def read_bytes(path: FilePath, limit: int) -> bytes:
    """Read a file, and unpack gzip, bzip2, xz or a zip of one file. A workbook stays packed."""
    data = _read(Path(path).expanduser(), limit)
    with reporting_damage(path, "compressed", *_BROKEN, ValueError):
        for magic, opener in _PACKED.items():
            if data.startswith(magic):
                data = _unpack(opener, data, path, limit)
                break
        return _unzip(data, path, limit) if data.startswith(b"PK\x03\x04") else data


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """Decode bytes in `encoding`, or else in the detected encoding, with plain line ends."""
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


@contextmanager
def reporting_damage(path: FilePath, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn the `errors` that a parser raises for a damaged file into one `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except errors as error:
        raise InputError(
            f"{path}: this {kind} file is damaged ({str(error)[:80]!r}). Download or export it "
            "again."
        ) from None


def check_limit(path: FilePath, count: float, limit: float, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{path}: the input has more than the limit of {limit:,.10g} {what}. Split it, or "
            "export a shorter period."
        )


def check_bytes(path: FilePath, size: int, limit: int | None = None) -> None:
    limit = limit or input_limits.MAX_FILE_BYTES
    check_limit(path, size / 2**20, limit / 2**20, "MiB (after decompression)")


def check_size(name: str, rows: int, columns: int) -> None:
    check_limit(name, rows, input_limits.MAX_ROWS, "rows")
    check_limit(name, columns, input_limits.MAX_COLUMNS, "columns")
    check_limit(name, rows * columns, input_limits.MAX_CELLS, "cells")


def too_deep(path: FilePath) -> InputError:
    limit = input_limits.MAX_NESTING
    return InputError(f"{path}: the data is nested more than the limit of {limit} levels deep.")


def _read(path: Path, limit: int) -> bytes:
    try:
        check_bytes(path, path.stat().st_size, limit)
        with path.open("rb") as file:
            # A pipe has no size to ask for, and `read(limit)` would reserve the whole limit.
            data = file.read() if path.is_file() else file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read as a file ({error.strerror}).") from None
    check_bytes(path, len(data), limit)
    return data


def _unpack(opener: Callable[[io.BytesIO], Any], data: bytes, path: FilePath, limit: int) -> bytes:
    # Measuring first keeps the memory small for a file that turns out to be too big.
    with opener(io.BytesIO(data)) as stream:
        while stream.read(2**20):
            check_bytes(path, stream.tell(), limit)
    with opener(io.BytesIO(data)) as stream:
        return stream.read()


def _unzip(data: bytes, path: FilePath, limit: int) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(path, sum(member.file_size for member in archive.infolist()), limit)
        names = [n for n in archive.namelist() if not re.search(r"/$|^__MACOSX|\.DS_Store", n)]
        if "[Content_Types].xml" in names:
            return data
        if len(names) != 1:
            raise InputError(
                f"{path}: this archive contains {len(names)} files. Unpack it and name the files "
                "to read. If it is a spreadsheet, save it as xlsx or CSV."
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
    mostly_utf8 = len(_DECODED.findall(sample)) > len(_UNDECODED.findall(sample))
    if data.startswith(codecs.BOM_UTF8) or mostly_utf8:
        # UTF-8, into which something was pasted from a Windows program.
        return _UNDECODED.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), text)
    del text
    return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """Guess the legacy encoding from the lines that are not plain ASCII."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in data[: 2**22].splitlines() if not line.isascii()][:200])
    # A few accents among many digits are too few for statistics, so first try the code pages in
    # which they are common Western letters.
    if not re.search(rb"[\x80-\xff]{4}", sample):
        readings = [(sample.decode(page, "replace"), page) for page in _CODE_PAGES[:3]]
        western = [r for r in readings if all(c.isascii() or c in _WESTERN for c in set(r[0]))]
        if western:
            return min(western, key=lambda reading: len(_MISPLACED.findall(reading[0])))[1]
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
