"""What every reader does first: find the file, bound its size, decode it, explain a failure."""

import codecs
import os
import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from charset_normalizer import from_bytes

from ecgipf.errors import InputError, InputWarning

Source = str | os.PathLike[str]

MAX_FILE_BYTES = 2_000_000_000
MAX_TEXT_BYTES = 500_000_000
MAX_VALUES = 200_000_000
MAX_POINTS = 2_000_000
MAX_CELLS = 12_000_000
MILLIVOLTS = {"V": 1000.0, "mV": 1.0, "uV": 0.001}

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SPELLINGS = {"\r\n": "\n", "\r": "\n", "−": "-", "–": "-", "μ": "u", "\ufeff": "", "\u200b": ""}


def warn(message: str) -> None:
    """Tell the user of something that was left out of their input, or assumed about it."""
    warnings.warn(message, InputWarning, stacklevel=3)


def require_at_most(name: str, count: float, limit: int, what: str) -> None:
    """Refuse a size past its limit. Call this with the declared size, before allocating."""
    if count > limit:
        raise InputError(
            f"{name} is too large: {count:,.0f} {what}, and the limit is {limit:,}. "
            "Save a smaller or coarser part of it; if it is not that large, it is damaged."
        )


def locate(source: Source) -> tuple[Path, str | None]:
    """The file, and the variable in it when written as ``FILE:VARIABLE``."""
    path, variable = Path(source).expanduser(), None
    before, _, after = str(path).rpartition(":")
    if not os.path.exists(path) and os.path.isfile(before):
        path, variable = Path(before), after
    if not os.path.isfile(path):
        cause = "is a folder or device, not a file" if os.path.exists(path) else "does not exist"
        raise InputError(f"{path} {cause}. Check the path.")
    size = path.stat().st_size
    if size == 0:
        raise InputError(f"{path.name} is empty. Export or copy it again.")
    require_at_most(path.name, size, MAX_FILE_BYTES, "bytes")
    return path, variable


def damaged(path: Path, cause: str) -> InputError:
    """The error for a file that does not hold what it promises."""
    return InputError(f"{path.name} is truncated or damaged: {cause}. Export or copy it again.")


@contextmanager
def parsing(path: Path, form: str) -> Iterator[None]:
    """Turn whatever a third-party parser raises on a bad file into an `InputError`."""
    try:
        with warnings.catch_warnings():
            for noise in (DeprecationWarning, RuntimeWarning):
                warnings.simplefilter("ignore", noise)
            yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path.name} cannot be opened. Give yourself read permission.") from error
    except FileNotFoundError as error:
        missing = os.path.basename(error.filename or "a file")
        raise InputError(f"{path.name} needs {missing}. Put the two in one folder.") from error
    except Exception as error:
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise damaged(path, f"it cannot be read as {form} ({detail})") from error


def first_bytes(path: Path, count: int = 4096) -> bytes:
    """The start of a file, which says more about its format than its name does."""
    with parsing(path, "a file"), path.open("rb") as stream:
        return stream.read(count)


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that UTF-16's zero bytes give away."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for encoding, pattern in (("utf-16-le", rb"[\t-~]\0"), ("utf-16-be", rb"\0[\t-~]")):
        if re.match(rb"(?:%s){6}" % pattern, start):
            return encoding
    return None


def read_text(path: Path) -> str:
    """A text file in any encoding, with plain line ends, digits, spaces and minus signs."""
    require_at_most(path.name, path.stat().st_size, MAX_TEXT_BYTES, "bytes of text")
    start = first_bytes(path)
    encoding = marked_encoding(start)
    if encoding is None and b"\0" in start:
        raise InputError(
            f"{path.name} is in a binary format that is not read. Export it from the program that "
            "wrote it: as CSV, MATLAB or NumPy, or signals as EDF."
        )
    with parsing(path, "text"):
        raw = path.read_bytes()
        try:
            text = raw.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding:
                raise
            text = _decode_legacy(raw)
    text = unicodedata.normalize("NFKC", text)
    for written, plain in _SPELLINGS.items():
        text = text.replace(written, plain)
    return text.rstrip("\x1a")


def _decode_legacy(raw: bytes) -> str:
    """Code pages agree on digits, so a wrong guess can only garble a title or a label."""
    try:
        return raw.decode("cp1252")
    except UnicodeDecodeError:
        guess = from_bytes(raw[:100_000]).best()
        return raw.decode(guess.encoding if guess else "latin-1", errors="replace")
