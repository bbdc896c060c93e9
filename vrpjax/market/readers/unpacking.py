"""Plain files, compressed streams and zip members, a block at a time."""

import bz2
import copy
import gzip
import lzma
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from .limits import OverLimitError

BLOCK = 2**20
STREAMS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh9": bz2.open,
    b"\xfd7zX": lzma.open,
}
_LARGEST_DIRECTORY = 25 * 10**6  # bytes; some 400,000 members, at 1 kB of memory each
_DAMAGE = (
    zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, struct.error, EOFError,
    RuntimeError, OverflowError, ValueError,
)  # fmt: skip


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever the system or a decompressor raises into one message that names the file."""
    try:
        yield
    except OverLimitError:
        raise
    except _DAMAGE as error:
        raise ValueError(f"cannot unpack {name}: {str(error)[:200] or 'it is cut off'}") from None
    except OSError as error:
        raise ValueError(f"cannot read {name}: {error.strerror or error}") from None


def file_blocks(path: Path, name: str, start: bytes = b"") -> Iterator[bytes]:
    """Decompressed, if the file has the `start` of a compressed stream."""
    opener = next((opener for mark, opener in STREAMS.items() if start.startswith(mark)), open)
    with reading(name), opener(path, "rb") as file:
        while block := file.read(BLOCK):
            yield block


def open_zip(path: Path, name: str) -> zipfile.ZipFile:
    with reading(name):
        if _directory_size(path) > _LARGEST_DIRECTORY:
            raise OverLimitError(
                f"{name} has too many members: their list is over the size limit of "
                f"{_LARGEST_DIRECTORY / 1e6:g} MB; split it"
            )
        return zipfile.ZipFile(path)


def member_blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> Iterator[bytes]:
    """A member that unpacks to more than the size it states is refused at that size."""
    left = member.file_size
    with reading(name):
        for block in _unpacked(archive, copy.copy(member)):
            if (left := left - len(block)) < 0:
                raise zipfile.BadZipFile("it is larger than the archive says")
            yield block


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """zipfile bounds the output of deflate alone. By other methods it unpacks all it takes in."""
    member.file_size += 2 * BLOCK  # or zipfile would stop at the stated size, and not see the rest
    if member.compress_type == zipfile.ZIP_BZIP2:  # 40 bytes of it can hold 45 MB
        member.compress_type, member.file_size = zipfile.ZIP_STORED, member.compress_size
        del member.CRC  # bzip2 has checks of its own
        with archive.open(member) as packed, bz2.open(packed) as file:
            yield from iter(lambda: file.read(BLOCK), b"")
        return
    step = BLOCK if member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) else 2**12
    with archive.open(member) as file:
        while block := b"".join(islice(iter(lambda: file.read(step), b""), BLOCK // step)):
            yield block


def _directory_size(path: Path) -> int:
    """The size of a zip's list of members, from the record that ends the file."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 2**16 - 100, 0))
        tail = file.read()
    end = tail.rfind(b"PK\x05\x06")
    is_zip64 = tail[end - 20 : end - 16] == b"PK\x06\x07"
    field = tail[end - 36 : end - 28] if is_zip64 else tail[end + 12 : end + 16]
    return int.from_bytes(field, "little") if end >= 0 else 0
