"""A file's bytes, and the text that they spell."""

import codecs
import re
from os import PathLike

from chainsim.errors import ChainsimError, suggestion
from chainsim.tables.code_pages import decode_legacy
from chainsim.tables.samples import locate
from chainsim.wording import option, quoted

MAX_BYTES = 1_000_000_000
_CHUNK = 1 << 20

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_bytes(path: str | PathLike[str]) -> bytes:
    """Return the contents of a file, or of a `sample:`."""
    file = locate(path)
    try:
        if file.is_dir():
            raise IsADirectoryError
        if (size := file.stat().st_size) <= MAX_BYTES:
            parts, total = [], 0
            with file.open("rb") as stream:  # A pipe has no size, and a read allocates all it asks.
                while total <= MAX_BYTES and (part := stream.read(max(size - total, _CHUNK))):
                    parts.append(part)
                    total += len(part)
            if total <= MAX_BYTES:
                return b"".join(parts)
    except IsADirectoryError:
        raise ChainsimError(f"{path} is a folder. Name a file in it.") from None
    except FileNotFoundError:
        raise ChainsimError(f"{path}: there is no such file. {_nearby(path)}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ChainsimError(f"{path} cannot be read ({reason}). Check the path.") from None
    raise ChainsimError(
        f"{path} is larger than the limit of {MAX_BYTES / 1e6:,.0f} MB. Split it into parts."
    )


def decode_as(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str | None]:
    """Return the text, and the code page if one had to be inferred."""
    inferred = None
    stated = encoding or _wide_encoding(data)
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError as error:
        if stated or data.startswith(codecs.BOM_UTF8):
            before = data[: error.start].decode(stated or "utf-8", errors="ignore")
            raise ChainsimError(
                f"{source}, line {len((before + ' ').splitlines())}: this is not valid "
                f"{(stated or 'utf-8').upper()} text. Save the file again as UTF-8."
            ) from None
        text, inferred = decode_legacy(data)
    except (LookupError, ValueError):
        raise ChainsimError(
            f"{option('encoding')} is {quoted(encoding)}, which is not a text encoding. "
            "Use a name such as utf-8, utf-16 or cp1252."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding, and DOS's end-of-file mark
    if "\x00" in text or len(_CONTROLS.findall(text[:2000])) > len(text[:2000]) / 20:
        line = text.count("\n", 0, max(text.find("\x00"), 0)) + 1
        raise ChainsimError(
            f"{source} holds binary data, not text (see line {line}). Save it as UTF-8 text."
        )
    return text, inferred


def _nearby(path: str | PathLike[str]) -> str:
    file = locate(path)
    try:
        hint = suggestion(file.name, (other.name for other in file.parent.iterdir()))
    except OSError:
        hint = ""
    return hint if hint.startswith("Did you mean") else "Check the path."


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their mark, or by the zero bytes of digits and commas."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 10 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
