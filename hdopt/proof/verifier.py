"""Check an hdopt certificate in exact arithmetic.   Usage: python verifier.py CERTIFICATE...

This file needs only the standard library, and can be copied out to go with a paper. Exit status:
0 proved, 1 false, 2 malformed or beyond the limits below. With L = 1, every function whose
curvature lies in [mu, 1] satisfies, for dx = x_i - x_j and dg = g_i - g_j,

    f_j - f_i + <g_j, dx> + mu/2 |dx|^2 + |dg - mu dx|^2 / (2 (1 - mu)) <= 0

(Taylor, Hendrickx and Glineur 2017). A certificate holds weights >= 0 for which

    sum of weight * (left side) + nu * (initial quantity) - (measure)

has no function value left in it, and is a positive semidefinite form S in the gradients and
x_0 - x_star. Then measure <= nu * (initial quantity) <= bound.
"""

import json
import re
import sys
from collections import defaultdict
from fractions import Fraction
from math import isqrt, lcm
from operator import mul
from typing import Any

MOST_BYTES, LARGEST_N, MOST_PAIRS = 100_000_000, 1000, 50_000
MOST_DIGITS, MOST_DENOMINATOR_BITS = 1000, 4096  # of one number; of a common denominator
MOST_WORK = 10**15  # N^3 * (bits of an entry)^2, which an elimination's time is proportional to
RATIONAL = re.compile(r"-?\d+(/0*[1-9]\d*|(\.\d+)?([eE][+-]?\d{1,3})?)", re.ASCII)
CLASSES = {"smooth_convex": 0, "smooth_strongly_convex": None, "smooth_nonconvex": -1}
CONDITIONS = {"IFC": "f(x_0) - f_star <= 1/2", "IFC'": "f(x_0) - f(x_N) <= 1/2",
              "IDC": "|x_0 - x_star| <= 1"}  # fmt: skip
MEASURES = {"gradient_norm": "|g_N|^2", "function_value": "f(x_N) - f_star",
            "distance": "|x_N - x_star|^2", "min_gradient_norm": "min_i |g_i|^2"}  # fmt: skip
KEYS = {"format", "n", "function_class", "measure", "initial_condition", "h", "multipliers",
        "initial_multiplier", "bound"}  # fmt: skip

Matrix = list[list[int]]
Vector = list[tuple[tuple[str, int], Any]]  # a combination of ("x", k) and ("g", k)


class Malformed(Exception):
    """Not a certificate, or beyond the limits."""


class Refuted(Exception):
    """A condition of the proof fails."""


def need(condition: object, message: str, error: type[Exception] = Malformed) -> None:
    if not condition:
        raise error(message)


def rational(text: Any) -> Fraction:
    if not (isinstance(text, str) and len(text) <= MOST_DIGITS and RATIONAL.fullmatch(text)):
        raise Malformed(f'{text!r:.40} is not a rational in a string, such as "3/2", of at most '
                        f"{MOST_DIGITS} characters and a three-digit exponent")  # fmt: skip
    return Fraction(text)


def denominator(numbers: Any) -> int:
    common = 1
    for part in {number.denominator for number in numbers}:
        common = lcm(common, part)
        need(common.bit_length() <= MOST_DENOMINATOR_BITS,
             f"a common denominator has over {MOST_DENOMINATOR_BITS} bits")  # fmt: skip
    return common


def read(data: Any) -> tuple[Fraction, list[list[Fraction]], list[tuple[int, int, Fraction]]]:
    """mu, h and the weighted pairs, with star as N + 1."""
    need(isinstance(data, dict), "a certificate is a JSON object")
    need(type(data.get("format")) is int and data["format"] == 1,
         'this verifier reads "format": 1; a later format needs a later verifier')  # fmt: skip
    need(not KEYS - set(data), f"missing keys: {sorted(KEYS - set(data))}")
    for key, known in (
        ("function_class", CLASSES),
        ("measure", MEASURES),
        ("initial_condition", CONDITIONS),
    ):
        need(data[key] in list(known), f"{key} must be one of {list(known)}")
    n, h, listed, mu = data["n"], data["h"], data["multipliers"], CLASSES[data["function_class"]]
    extra = set(data) - KEYS - {"mu" if mu is None else "", "measure_weights"}
    need(not extra, f"keys that do not belong to this problem: {sorted(extra)!r:.80}")
    curvature = rational(data.get("mu")) if mu is None else Fraction(mu)
    need(mu is not None or 0 < curvature < 1, "mu must lie strictly between 0 and 1")
    need(type(n) is int and 1 <= n <= LARGEST_N, f"n must be a whole number from 1 to {LARGEST_N}")
    need(isinstance(h, list) and [isinstance(r, list) and len(r) for r in h] == [*range(1, n + 1)],
         "h must have rows of 1, 2, ..., n entries")  # fmt: skip
    need(isinstance(listed, list) and len(listed) <= MOST_PAIRS,
         f"multipliers must be a list of at most {MOST_PAIRS} entries")  # fmt: skip
    pairs = []
    for entry in listed:
        rule = f'{entry!r:.60} needs a value, and different i and j in 0..n or "star"'
        need(isinstance(entry, dict) and set(entry) == {"i", "j", "value"}, rule)
        ends = entry["i"], entry["j"]
        need(all(k == "star" or (type(k) is int and 0 <= k <= n) for k in ends), rule)
        need(ends[0] != ends[1], rule)
        i, j = (n + 1 if k == "star" else k for k in ends)
        pairs.append((i, j, rational(entry["value"])))
    return curvature, [[rational(entry) for entry in row] for row in h], pairs


def gram_form(h: list[list[Fraction]], form: dict[Any, Fraction]) -> Matrix:
    """A positive multiple of sum form[a, b] <a, b>, in the basis g_0..g_N, x_0 - x_star."""
    size, unit = len(h) + 2, denominator(entry for row in h for entry in row)
    scale, x = denominator(form.values()), [0] * (size - 1) + [unit]
    rows = {("x", 0): x} | {
        ("g", k): [0] * k + [unit] + [0] * (size - k - 1) for k in range(size - 1)
    }
    need(
        size**3 * (unit * unit * scale).bit_length() ** 2 <= MOST_WORK, "too many digits for this n"
    )
    for i, steps in enumerate(h):
        x = [x[k] - s.numerator * unit // s.denominator for k, s in enumerate(steps)] + x[i + 1 :]
        rows["x", i + 1] = x
    partners: dict[Any, list[int]] = defaultdict(lambda: [0] * size)
    for (a, b), weight in form.items():
        if weight and a in rows and b in rows:  # x_star is the origin, and g_star = 0
            whole = int(weight * scale)
            partners[a] = [p + whole * q for p, q in zip(partners[a], rows[b], strict=True)]
    half = [[0] * size for _ in range(size)]
    for a, partner in partners.items():
        for k, entry in enumerate(rows[a]):
            if entry:
                half[k] = [p + entry * q for p, q in zip(half[k], partner, strict=True)]
    return [[half[i][j] + half[j][i] for j in range(size)] for i in range(size)]


def is_semidefinite(s: Matrix) -> bool:
    used = [k for k, row in enumerate(s) if any(row)]
    s = [[s[i][j] for j in used] for i in used]
    size, largest = len(s), max((abs(entry) for row in s for entry in row), default=0)
    # First try S = F F^T + R in whole numbers. Floor division leaves each off-diagonal entry of R
    # below margin/size, and each diagonal one at least margin: R is diagonally dominant.
    shift = max(0, 320 - largest.bit_length())
    margin, factor = size * (isqrt(largest << shift) + 1), list[list[int]]()
    for i in range(size):
        row: list[int] = []
        for j in range(i):
            row.append(((s[i][j] << shift) - sum(map(mul, row, factor[j]))) // factor[j][j])
        pivot = (s[i][i] << shift) - sum(map(mul, row, row)) - margin
        if pivot <= 0:
            break
        factor.append([*row, isqrt(pivot)])
    else:
        return True
    # The row that failed suggests a vector v with v^T S v < 0.
    v = [0] * i + [1 << 256]
    for j in reversed(range(i)):
        v[j] = -(row[j] * v[i] + sum(factor[k][j] * v[k] for k in range(j + 1, i))) // factor[j][j]
    if sum(v[k] * sum(map(mul, s[k], v)) for k in range(i + 1)) < 0:
        return False
    # S is singular or very nearly so: decide by fraction-free elimination (Bareiss 1968).
    need(size**3 * (size * largest.bit_length()) ** 2 <= MOST_WORK // 10,
         "S is too close to singular to decide at this size; leave a little slack")  # fmt: skip
    previous = 1
    while s:
        (pivot, *top), *rest = s
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        s = [
            [(pivot * e - r[0] * t) // previous for e, t in zip(r[1:], top, strict=True)]
            if pivot
            else r[1:]
            for r in rest
        ]
        previous = pivot or previous
    return True


def verify(data: Any) -> str:
    """The theorem that the certificate proves. Raises Malformed or Refuted."""
    mu, h, pairs = read(data)
    n, star, condition, measure = len(h), len(h) + 1, data["initial_condition"], data["measure"]
    nu, bound = rational(data["initial_multiplier"]), rational(data["bound"])
    given = data.get("measure_weights", ["0"] * n + ["1"])
    need(isinstance(given, list) and len(given) == n + 1, "measure_weights needs n + 1 entries")
    weights = [rational(weight) for weight in given]
    denominator([nu, *weights, *(pair[2] for pair in pairs)])
    need(nu >= 0, "the initial multiplier is negative", Refuted)
    need(min(weights) >= 0 and sum(weights) == 1, "measure_weights are not an average", Refuted)
    need(weights[n] == 1 or measure == "min_gradient_norm", "only a minimum has weights", Refuted)
    need(bound >= (nu if condition == "IDC" else nu / 2),
         "the bound is lower than what the initial multiplier gives", Refuted)  # fmt: skip
    need(condition != "IFC'" or "star" not in MEASURES[measure], "IFC' has no minimiser", Refuted)
    values = [Fraction(0)] * (n + 2)
    form: dict[Any, Fraction] = defaultdict(Fraction)

    def add(weight: Any, left: Vector, right: Vector | None = None) -> None:
        for a, p in left:
            for b, q in right or left:
                if p and q:
                    form[min(a, b), max(a, b)] += weight * p * q

    for i, j, weight in pairs:
        name = "the pair ({}, {})".format(*("star" if k == star else k for k in (i, j)))
        need(weight >= 0, f"{name} has a negative multiplier", Refuted)
        need(star not in (i, j) or condition != "IFC'", f"{name} uses star under IFC'", Refuted)
        need(i != star or mu >= 0, f"{name} is not available for nonconvex functions", Refuted)
        m = Fraction(0) if mu < 0 and j == star else mu  # there, f_i - f_star >= |g_i|^2 / 2
        values[j] += weight
        values[i] -= weight
        dx: Vector = [(("x", i), 1), (("x", j), -1)]
        add(weight, [(("g", j), 1), (("x", i), m / 2), (("x", j), -m / 2)], dx)
        add(weight / (2 * (1 - m)), [(("g", i), 1), (("g", j), -1), (("x", i), -m), (("x", j), m)])
    if condition == "IDC":
        add(nu, [(("x", 0), 1)])
    else:
        values[0] += nu
        values[star if condition == "IFC" else n] -= nu
    if measure == "function_value":
        values[n] -= 1
    else:
        for k, weight in enumerate(weights):
            add(-weight, [(("x" if measure == "distance" else "g", k), 1)])
    for k in range(n + 1):
        need(values[k] == 0, f"the flow is broken: f(x_{k}) does not cancel", Refuted)
    need(is_semidefinite(gram_form(h, form)), "S is not positive semidefinite", Refuted)
    functions = f"every {data['function_class']} f with L = 1" + f" and mu = {mu}" * (mu > 0)
    claim = f"the N = {n} steps h give {MEASURES[measure]} <= {bound}"
    return f"for {functions}, and x_0 with {CONDITIONS[condition]}, {claim}"


def load(path: Any) -> Any:
    def unique(items: list[tuple[str, Any]]) -> dict[str, Any]:
        need(len(dict(items)) == len(items), "a key is repeated")
        return dict(items)

    try:
        with open(path, "rb") as file:
            text = file.read(MOST_BYTES + 1)
        need(len(text) <= MOST_BYTES, f"the file is over the limit of {MOST_BYTES} bytes")
        return json.loads(text, object_pairs_hook=unique)
    except (OSError, ValueError, RecursionError) as error:
        raise Malformed(f"cannot be read as JSON: {error}") from None


def main(paths: list[str]) -> int:
    status = 0 if paths else 2
    for path in paths:
        try:
            print(f"{path}: PROVED: {verify(load(path))}")
        except Refuted as error:
            print(f"{path}: FALSE: {error}")
            status = max(status, 1)
        except Malformed as error:
            print(f"{path}: MALFORMED: {error}", file=sys.stderr)
            status = 2
    return status


if __name__ == "__main__":
    if not sys.argv[1:]:
        print(__doc__, file=sys.stderr)
    sys.exit(main(sys.argv[1:]))
