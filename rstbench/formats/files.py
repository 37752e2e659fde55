"""Turning files into text."""

import codecs
import sys
from typing import Any

from rstbench.errors import InputError

_MARKS = (  # UTF-32's mark starts like UTF-16's, so it goes first
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def is_instance(value: Any, module: str, name: str) -> bool:
    """Test for a class without importing its module: if that is not loaded, no instance exists."""
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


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
