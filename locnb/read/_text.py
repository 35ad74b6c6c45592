"""From a file's bytes to its text."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

import charset_normalizer

from locnb._core.checks import InputError, suggestion, warn
from locnb._core.types import PathLike
from locnb.read._limits import MOST_BYTES

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def contents(source: PathLike) -> tuple[bytes, str]:
    """A file's bytes, and its name for messages."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"path must name a file, not be of type {type(source).__name__}."
        )
    path = Path(source).expanduser()
    if not path.is_file():
        hint = suggestion(
            path.name, os.listdir(path.parent) if path.parent.is_dir() else ()
        )
        raise InputError(
            f"{path} is a folder; expected a file."
            if path.is_dir()
            else f"There is no file {path}.{hint}"
        )
    if (size := path.stat().st_size) > MOST_BYTES:
        raise InputError(
            f"{path.name} has {size / 1e6:,.0f} MB; the most that can be read is "
            f"{MOST_BYTES / 1e6:g} MB."
        )
    try:
        return path.read_bytes(), path.name
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Is it open in another program?"
        ) from None


def _looks_western(text: str) -> bool:
    """Whether accented letters stand among plain ones, and no symbol inside a word."""
    odd = r"[\x80-\x9f\xa1-\xaf\xb1\xb3\xb5\xb6\xb8-\xbf×÷†‡ˆ‰‹›ƒ˜]"
    return not re.search(
        rf"[^\x00-\x7f\s]{{4}}|{odd}[^\W\d]|[^\W\d]{odd}", text
    ) and all(re.search("[A-Za-z]", word) for word in re.findall(r"[^\W\d_]{2,}", text))


def _looks_chinese(text: str) -> bool:
    """Whether most of what is not ASCII is runs of common Chinese characters."""
    foreign = "".join(re.findall(r"[^\x00-\x7f]", text))
    common = "".join(re.findall(r"[\u4e00-\u9fff\u3000-\u303f\uff00-\uffef]{2,}", text))
    return len(common.encode("gb2312", "ignore")) / 2 >= 0.8 * len(foreign)


def _other_script(sample: bytes) -> str | None:
    """The code page that makes it all Cyrillic or Hangul, which GBK would misread."""
    words = re.findall(r"[^\x00-\x7f]+", sample.decode("cp1251", "replace"))
    if len(set(words)) > 1 and all(
        re.fullmatch("[А-ЯЁ]?[а-яё]+|[А-ЯЁ]+", word) for word in words
    ):
        return "cp1251"
    # About half of the common Chinese characters read as Hangul, so it takes many to be
    # sure.
    letters = set(re.findall(r"[^\x00-\x7f]", sample.decode("euc_kr", "replace")))
    return (
        "cp949"
        if len(letters) >= 12 and all("가" <= letter <= "힣" for letter in letters)
        else None
    )


def _code_page(data: bytes, name: str) -> str:
    """The one code page that gives sensible text, with a warning; or else an error."""
    sample = b"\n".join(
        [line for line in data.splitlines() if not line.isascii()][:2000]
    )
    readings = {}
    for encoding, sensible in (("cp1252", _looks_western), ("gb18030", _looks_chinese)):
        text = sample.decode(encoding, "replace")
        if "\ufffd" not in text and sensible(text):
            readings[encoding] = re.findall(r"\w*[^\x00-\x7f]+\w*", text)[0]
    guess = charset_normalizer.from_bytes(sample).best()
    other = _other_script(sample)
    if other or (
        guess
        and guess.language in ("Korean", "Japanese", "Russian")
        and guess.coherence > 0.3
    ):
        readings.pop("gb18030", None)
    if len(readings) != 1:
        likely = other or (guess and guess.encoding)
        hint = f" It may be {likely!r}." if likely else ""
        raise InputError(
            f"{name} is not UTF-8, and its code page is not clear.{hint} Pass "
            "encoding= (such as 'cp1252', 'cp1250' or 'gbk'), or save it as CSV "
            "UTF-8."
        )
    ((encoding, word),) = readings.items()
    warn(
        f"{name} is not UTF-8. It was read as {encoding}, giving {word!r}; if that is "
        "wrong, save it as CSV UTF-8 or pass encoding=."
    )
    return encoding


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    """A file's text. A byte-order mark comes first, then `encoding`, then a guess."""
    marked = next(
        (kind for mark, kind in _MARKS.items() if data.startswith(mark)), None
    )
    head = data[:2000].rstrip(b"\0")
    if not (marked or encoding) and head.count(0) > len(head) / 8:
        marked = (
            "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        )
    encoding = marked or encoding
    if encoding and "16" in encoding and len(data) % 2 and data.endswith(b"\0"):
        data = data[:-1]
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"encoding {encoding!r} is not known; try 'utf-8', 'cp1252' or 'gbk'."
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, row {line}: this is not {encoding} text."
            ) from None
        text = data.decode(_code_page(data, name), "replace")
    text = text.lstrip("\ufeff").rstrip("\0\x1a\r\n")
    if damage := re.search("[\0\ufffd]", text):
        line = text.count("\n", 0, damage.start()) + 1
        raise InputError(
            f"{name}, row {line}: the text is damaged, or this is not a text file."
        )
    return text
