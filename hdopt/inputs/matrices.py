"""Step coefficients from a file: text, CSV, JSON or .npy."""

import csv
import io
import json
import math
from pathlib import Path

import numpy as np

from hdopt.arrays import Array
from hdopt.errors import InputError, log
from hdopt.inputs.cells import Row, table
from hdopt.inputs.text import folded, number, read_bytes, read_text, shown
from hdopt.limits import LARGEST_N, MATRIX_BYTES
from hdopt.methods.method import step_matrix


def read_matrix(path: Path, n: int | None = None) -> Array:
    """h from a square or triangular matrix, or from one row or column of step sizes."""
    is_npy = path.suffix.lower() == ".npy"
    content = read_bytes(path, MATRIX_BYTES) if is_npy else read_text(path, MATRIX_BYTES)
    try:
        h = _from_npy(content) if isinstance(content, bytes) else parse_matrix(content)
        if n is not None and len(h) != n:
            raise InputError(
                f"its last entry is row {len(h)}, column {len(h)} of h, so N = {len(h)}, "
                f"but N = {n} was asked for; use --n {len(h)}, or another file"
            )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return h


def parse_matrix(text: str) -> Array:
    try:
        return _from_rows(_json_rows(text) if text.lstrip().startswith("{") else table(text))
    except csv.Error as error:
        raise InputError(f"not a table of numbers ({error})") from None


def _check_size(n: int) -> None:
    if n > LARGEST_N:
        raise InputError(f"it holds {n} steps, and the limit is {LARGEST_N}")


def _from_npy(data: bytes) -> Array:
    try:
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, MemoryError, SyntaxError):
        raise InputError("not a .npy array of numbers; save it with numpy.save") from None
    _check_size(max(array.shape, default=1))
    return step_matrix(array)


def _json_rows(text: str) -> list[Row]:
    """The `h` of a JSON object, such as a certificate. Its row numbers stand in for lines."""
    try:
        entries = json.loads(text, parse_float=str, parse_int=str, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON ({error})") from None
    found = [value for key, value in entries if folded(key) == "h"]
    if len(found) != 1 or not isinstance(found[0], list):
        raise InputError('a JSON object needs the key "h" once, holding a list of rows or steps')
    rows = [row if isinstance(row, list) else [row] for row in found[0]]
    return [Row(k + 1, [str(cell) for cell in row]) for k, row in enumerate(rows)]


def _from_rows(rows: list[Row]) -> Array:
    if not rows:
        raise InputError("it holds no numbers; give a matrix, or a row of step sizes")

    def fault(i: int, k: int, what: str) -> InputError:
        place = f"line {rows[i].line}, column {rows[i].skipped + k + 1}"
        return InputError(f"{place} (row {i + 1}, column {k + 1} of the numbers) {what}")

    def entry(i: int, k: int) -> float:
        cell = rows[i].cells[k] if k < len(rows[i].cells) else ""
        value = number(cell)
        if value is None or not math.isfinite(value):
            raise fault(i, k, f"is {shown(cell) if cell else 'empty'}; it must be a finite number")
        return value

    widths = [row.width for row in rows]
    n = widths[0] if len(rows) == 1 else len(rows)
    _check_size(n)
    if len(rows) == 1 or max(widths) == 1:
        steps = [entry(0, k) if len(rows) == 1 else entry(k, 0) for k in range(max(n, 1))]
        if rows[-1].line - rows[0].line >= n:
            log.warning("lines with no number were skipped, which leaves N = %d steps", n)
        return np.diag(steps)
    h = np.zeros((n, n))
    for i, width in enumerate(widths):
        if width > n:
            raise fault(i, n, f"lies outside the {n} x {n} matrix; is a row missing?")
        h[i, : i + 1] = [entry(i, k) for k in range(i + 1)]
        for k in range(i + 1, width):
            if rows[i].cells[k] not in ("", "0", "0.0", "⋅") and entry(i, k):
                raise fault(
                    i,
                    k,
                    f"is {rows[i].cells[k]}, above the diagonal, where h must be 0 or blank "
                    "(is the matrix transposed?)",
                )
    return h
