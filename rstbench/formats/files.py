"""Reading and writing files, and errors that name them."""

import codecs
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rstbench.errors import InputError

FilePath = str | os.PathLike[str]

_MARKS = (  # UTF-32's mark starts like UTF-16's, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def is_instance(value: Any, module: str, name: str) -> bool:
    """Test for a class without importing its module: if that is not loaded, no instance exists."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


@contextmanager
def naming(source: Any) -> Iterator[None]:
    """Put the name of `source`, if it is a path, before any error about its content or access."""
    if not isinstance(source, str | os.PathLike):
        yield
        return
    try:
        yield
    except InputError as error:
        raise type(error)(f"{os.fspath(source)}: {error}") from error.__cause__
    except OSError as error:
        raise InputError(f"{os.fspath(source)}: {error.strerror or error}") from error


def decode(data: bytes) -> str:
    """Return the text of a file, whatever its byte-order mark and line ends."""
    encoding = next((name for marks, name in _MARKS if data.startswith(marks)), "utf-8-sig")
    # Only comments can be anything but ASCII, so a legacy code page does no harm.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise InputError("this is not a text file that we can read; unpack it or save it as UTF-8")
    if not text.strip():
        raise InputError("the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def content_lines(text: str) -> tuple[list[str], list[int]]:
    """Return the lines that hold more than a # comment or white space, and their numbers."""
    lines = text.split("\n")
    if "#" in text:
        lines = [line.partition("#")[0] for line in lines]
    lines = [line.strip() for line in lines]
    return list(filter(None, lines)), [number for number, line in enumerate(lines, 1) if line]


def write_whole(path: FilePath, data: bytes) -> None:
    """Write a file so that a failure leaves any earlier one as it was."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
