"""The cells of a matrix typed or saved as text, less its title, header and index column."""

import csv
import re
from dataclasses import dataclass

from hdopt.errors import InputError
from hdopt.inputs.text import number

MISSING = re.compile(r"[+-]?(nan|na|n/a|#.*|null|none|missing|inf|infinity)", re.IGNORECASE)
COMMENT = re.compile(r"(^|\s)(#(?![A-Z/0]+[!?]|N/A)|%).*")
# An opening bracket, perhaps after "h =" and a call that leaves the numbers as they are.
LITERAL = re.compile(
    r"^[ \t]*(\w+\s*=\s*)?((np\.|numpy\.)?(array|diag|diagm|Diagonal|LowerTriangular)\(\s*)?\[",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Row:
    """`line` is in the file; `skipped` counts the columns to the left of `cells`."""

    line: int
    cells: list[str]
    skipped: int = 0

    @property
    def width(self) -> int:
        """The number of cells, less any empty ones at the end."""
        return max((k + 1 for k, cell in enumerate(self.cells) if cell), default=0)


def table(text: str) -> list[Row]:
    lines = [COMMENT.sub("", line) for line in text.split("\n")]
    if literal := LITERAL.search(joined := "\n".join(lines)):
        return _literal(joined, literal.end())
    # A line that is only "" is how pandas writes a missing value in a single column.
    lines = ["NaN" if line == '""' else line for line in lines]
    numbered = [(k + 1, line) for k, line in enumerate(lines) if re.search(r"[^\s,;|\"]", line)]
    rows = _split(numbered)
    while rows and _is_title(rows[0].cells) and not _is_labelled(rows):
        header, rows = rows[0], rows[1:]
        if rows and not _is_title(rows[0].cells):
            return _without_labels(rows, header)
    return _without_labels(rows, None) if rows else []


def _literal(text: str, start: int) -> list[Row]:
    """A Julia, MATLAB, Python or NumPy matrix in brackets."""
    end = text.rfind("]")
    if end < start or re.search(r"\d", re.sub(r"float\d+", "", text[end:])):
        raise InputError("the matrix must end with its closing ]; keep one matrix in the file")
    rows, line = [], text.count("\n", 0, start) + 1
    inner = text[start:end]
    # With brackets round each row, or after MATLAB's ..., a row can run over several lines.
    for part in re.split(r"(\])" if "[" in inner else r"(;|(?<!\.\.\.)\n)", inner):
        if cells := re.sub(r"[\[\],;\"']|\.\.\.", " ", part).split():
            blank = re.match(r"[\s,]*", part)
            rows.append(Row(line + (blank[0].count("\n") if blank else 0), cells))
        line += part.count("\n")
    return rows


def _split(lines: list[tuple[int, str]]) -> list[Row]:
    data = [line.strip(" ") for _, line in lines if not re.search(r"[^\W\deEdD_]", line)]
    data = data or [line for _, line in lines[-1:]]
    sample = "\n".join(data)
    delimiter = next((mark for mark in "\t;|" if mark in sample), None)
    if delimiter == ";" and re.search(r"\d +[-\d.]|\.\d*,|,\d*\.", sample):
        # Semicolons end rows here, as in a literal with no brackets.
        return _split([(k, part) for k, line in lines for part in line.split(";") if part.strip()])
    if delimiter is None and "," in sample and not _decimal_commas(data):
        delimiter = ","
    rows = []
    for k, line in lines:
        if delimiter:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        else:
            cells = re.sub(r"\s*/\s*", "/", line).replace('"', " ").split()
        rows.append(
            Row(k, [re.sub(r"^([+-]?\d+),(?=\d+([eE].*)?$)", r"\1.", c.strip()) for c in cells])
        )
    return rows


def _decimal_commas(data: list[str]) -> bool:
    """Whether the commas in lines with no other mark are decimal marks rather than separators."""
    words = [line.split() for line in data]
    if not all(re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", w) for line in words for w in line):
        return False
    if any(len(line) > 1 for line in words):
        return True
    indexed = _counts([line.partition(",")[0] for line in data])
    if len(data) > 2 and not indexed:
        return True
    if len(data) == 2 and (data[0].endswith(",0") or re.fullmatch(r"0,\d", data[1])):
        return False
    example = next(line for line in data if "," in line)
    raise InputError(
        f"{example} is ambiguous: the comma may be a decimal mark or separate two numbers; "
        "write numbers with a decimal point"
    )


def _counts(cells: list[str], bases: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..., as labels are."""
    return any(cells == [str(k + base) for k in range(len(cells))] for base in bases)


def _is_word(cell: str) -> bool:
    return bool(cell) and number(cell) is None and not MISSING.fullmatch(cell)


def _is_title(cells: list[str]) -> bool:
    """Prose or column names. One mistyped number among numbers is neither."""
    filled = [cell for cell in cells if cell]
    words = [cell for cell in filled if _is_word(cell)]
    lettered = any(re.match(r"[^\W\d]", word) or re.search(r"[^\W\d]{3}", word) for word in words)
    labels = len(filled) > 2 and _counts(filled[1:])
    return lettered and (len(words) == len(filled) or len(words) > 1 or labels)


def _is_labelled(rows: list[Row]) -> bool:
    return all(
        _is_word(r.cells[0]) and r.cells[1:] and number(r.cells[1]) is not None for r in rows
    )


def _without_labels(rows: list[Row], header: Row | None) -> list[Row]:
    while all(len(row.cells) > 1 and not row.cells[0] for row in rows):
        rows = [Row(row.line, row.cells[1:], row.skipped + 1) for row in rows]
    first, rest = rows[0], rows[1:]
    names = [cell for cell in first.cells if cell]
    if rest and _counts(names):
        square = len(names) == len(rest) > 1
        one_row = len(rest) == 1 and len(names) > 2
        if not first.cells[0] or square or one_row:
            header, rows = first, rest
        elif names == ["0"] and not any(cell for row in rest for cell in row.cells[1:]):
            raise InputError(
                f"the 0 on line {first.line} is ambiguous: it may be a column name or a step; "
                "remove it, or write the step as 0.0"
            )
    column = [row.cells[0] for row in rows]
    widths = [row.width for row in rows]
    one_more = max(widths) == len(rows) + 1 and len(rows) > 1
    steps = set(widths) == {2} and len(rows) > 2
    unnamed = header is not None and (not header.cells[0] or _counts(column, (0,)))
    indexed = _counts(column) and min(widths) > 1 and (one_more or steps or unnamed)
    if (indexed or _is_labelled(rows)) and (len(rows) > 1 or header):
        return [Row(row.line, row.cells[1:], row.skipped + 1) for row in rows]
    return rows
