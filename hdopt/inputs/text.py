"""Files as text, and names and numbers as people spell them."""

import codecs
import difflib
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from hdopt.errors import InputError, log

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Word processors and web pages put these where a space, a minus sign or nothing was meant.
LOOKALIKES = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": None, "\u200b": None, "\x1a": None}
)
FENCE = re.compile(r"^```\w*$", re.MULTILINE)  # comes along with text copied from Markdown
DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eEdDf][+-]?\d+)?"
EXPONENTS = str.maketrans("dDf", "eee")  # as Fortran and Julia write them
NUMBER = re.compile(rf"([+-]?{DECIMAL})(?:\s*//?\s*({DECIMAL}))?", re.ASCII)
EXCERPT = 50  # characters shown on each side of a marked place
NEAR = 0.7  # difflib's ratio for a slip of the keys; unrelated names share less


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from None
    if len(data) > limit:
        raise InputError(f"{path} is over the limit of {limit / 1e6:g} MB; is it the right file?")
    return data


def read_text(path: Path, limit: int) -> str:
    """The file's text with newlines as \\n, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    data = read_bytes(path, limit)
    encodings = [name for mark, name in MARKS if data.startswith(mark)][:1]
    if not encodings and 0 in data[:200]:  # UTF-16 with no mark: every other byte of ASCII is 0
        encodings = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding).translate(LOOKALIKES)
        except UnicodeDecodeError:
            continue
        if not re.search(r"[\x00-\x08]", text):
            if encoding == "cp1252":
                log.warning("%s is not UTF-8, so it was read as Windows-1252", path)
            return FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    raise InputError(f"{path} is not a text file; save it as plain text (UTF-8)")


def number(text: str, decimal_comma: bool = False) -> float | None:
    """A decimal or a fraction such as 3/2; None for anything else."""
    if decimal_comma and "," in text:
        text = re.sub(r"^([+-]?\d+),(?=\d+([eE].*)?$)", r"\1.", text)
    if "`" in text or "^" in text:  # Mathematica's 1.5`20*^-3
        text = re.sub(r"`+[\d.]*", "", text).replace("*^", "e")
    found = NUMBER.fullmatch(text.strip())
    if not found:
        return None
    top, bottom = (float(part.translate(EXPONENTS)) for part in found.groups("1"))
    return top / bottom if bottom else None


def folded(name: str) -> str:
    """A name with case, hyphens, spaces, quotes and kinds of prime made uniform."""
    name = (
        unicodedata.normalize("NFKC", name.replace("´", "'"))
        .translate(LOOKALIKES)
        .strip()
        .casefold()
    )
    name = re.sub(r"^[“‘](.*)[”’]$", r"\1", name)
    name = re.sub(r"\s*['′’‘`ʹʼ]$", "_prime", name)
    return re.sub(r"[\s_\-–‐]+", "_", re.sub(r"\s*\+\s*", "+", name))


def match(name: str, choices: Iterable[str]) -> str | None:
    return next((choice for choice in choices if folded(choice) == folded(name)), None)


def choose(name: object, choices: Iterable[str], what: str, aliases: Iterable[str] = ()) -> str:
    """The choice that `name` spells, or an error that suggests one if it is near."""
    known = {folded(choice): choice for choice in choices}
    if isinstance(name, str) and folded(name) in known:
        return known[folded(name)]
    spellings = {folded(alias): alias for alias in aliases} | known
    near = difflib.get_close_matches(folded(str(name)[:80]), spellings, n=1, cutoff=NEAR)
    suggestion = f"; the nearest is {spellings[near[0]]}" if near else ""
    raise InputError(
        f"unknown {what} {shown(name)}{suggestion} (valid: {', '.join(known.values())})"
    )


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    try:
        text = repr(value)
    except ValueError:  # Python declines to print a whole number of over 4300 digits
        text = "a number of thousands of digits"
    return text if len(text) <= 60 else text[:57] + "..."


def refusal(text: str, span: tuple[int, int], reason: str) -> InputError:
    """An error that shows the line, with the span marked under it."""
    first = text.rfind("\n", 0, span[0]) + 1
    left = max(first, span[0] - EXCERPT)
    excerpt = text[left : span[0] + EXCERPT].partition("\n")[0].replace("\t", " ")
    marks = " " * (span[0] - left) + "^" * (min(span[1], span[0] + EXCERPT) - span[0])
    line = text.count("\n", 0, first) + 1
    return InputError(
        f"line {line}, column {span[0] - first + 1}: {reason}"
        f"\n    {excerpt.rstrip()}\n    {marks[: len(excerpt.rstrip())]}"
    )


def blanked(text: str) -> str:
    """Spaces in place of the text, so that what follows keeps its line and column."""
    return "\n".join(" " * len(line) for line in text.split("\n"))
