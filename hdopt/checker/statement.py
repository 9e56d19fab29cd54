"""A theorem's file as typed values. Its formulas stay text until a check evaluates them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from hdopt.checker.indices import Index, Range, read_index, read_range
from hdopt.verifier.classes import CLASSES
from hdopt.verifier.faults import expect
from hdopt.verifier.problem import Problem, read_problem
from hdopt.verifier.reading import Json, rational

FORMAT = 1
MOST_ENTRIES = 100  # of any list
MEMORY = ("y", "c", "z", "w", "v", "u")
OF_THE_PROBLEM = {"function_class", "inequalities", "measure", "initial_condition"}


class Piece(NamedTuple):
    where: Range
    formula: str


class Fact(NamedTuple):
    """`positive` times the sum of `times` is the sum of `equals`, and both sums are positive."""

    positive: str
    times: list[str]
    equals: list[str]


class Weighed(NamedTuple):
    """One of the class's inequalities at (i, j), where None is star."""

    inequality: int
    i: Index | None
    j: Index | None
    weight: str


class Square(NamedTuple):
    weight: str
    vector: str


class Step(NamedTuple):
    where: Range
    weights: list[Weighed]
    squares: list[Square]
    signs: list[Fact]
    assumed: list[str]


class Sequence(NamedTuple):
    """`recurrence` is 0 on each b[k] and b[k+1], from b[start] = first to b[end] = last."""

    recurrence: str
    start: Index
    end: Index
    first: str
    last: str
    direction: int  # 1 if the terms rise, and -1 if they fall


@dataclass(frozen=True)
class Theorem:
    """`parameter` names the class's number if that is any in (0, 1). Then `problem` has 1/2."""

    problem: Problem
    inequalities: list[str]
    parameter: str
    least_n: int
    r_above: Fraction
    sequence: Sequence
    signs: list[Fact]
    bound: str
    nu: str
    method: dict[str, list[Piece]]
    potential: list[Piece]
    steps: list[Step]
    existence: Json


def fields(entry: Json, *keys: str) -> list[Json]:
    has_them = isinstance(entry, dict) and set(entry) == set(keys)
    expect(has_them, f"{entry!r:.50} needs exactly the keys {', '.join(keys)}")
    return [entry[key] for key in keys]


def listed(entries: Json) -> list[Json]:
    is_list = isinstance(entries, list) and len(entries) <= MOST_ENTRIES
    expect(is_list, f"{entries!r:.50} is not a list of at most {MOST_ENTRIES} entries")
    return list(entries)


def read_theorem(data: Json) -> Theorem:
    keys = "theorem", "problem", "least_n", "r_above", "sequence", "signs", "bound", "nu"
    rest = "method", "potential", "steps", "existence"
    version, about, n, above, sequence, signs, bound, nu, method, potential, steps, existence = (
        fields(data, *keys, *rest)
    )
    expect(version == FORMAT, f'this checker reads "theorem": {FORMAT}; a later one needs another')
    expect(type(n) is int and 1 <= n <= 9, "least_n must be from 1 to 9")
    expect(rational(above) >= 0, "r_above must be at least 0")
    problem, parameter = read_class(about)
    expect(
        isinstance(method, dict) and set(method) <= {"x", *MEMORY}, "method names a wrong vector"
    )
    return Theorem(
        problem,
        about["inequalities"],
        parameter,
        n,
        rational(above),
        read_sequence(sequence, n),
        read_facts(signs),
        bound,
        nu,
        {name: read_pieces(pieces, n) for name, pieces in method.items()},
        read_pieces(potential, n),
        [read_step(step, n) for step in listed(steps)],
        existence,
    )


def read_class(about: Json) -> tuple[Problem, str]:
    """The verifier reads the problem, and refuses other inequalities than a named class's own."""
    expect(isinstance(about, dict) and set(about) >= OF_THE_PROBLEM, "the problem lacks a key")
    expect(set(about) <= {*OF_THE_PROBLEM, "mu", "contraction", "composite"}, "unknown problem key")
    ranged = [key for key in ("mu", "contraction") if about.get(key) == f"0 < {key} < 1"]
    # Any value but a few tells whether the inequalities can be read. The checks use the symbol.
    sample = about | dict.fromkeys(ranged, "500/1009") | {"format": 4, "n": 1, "bound": "0"}
    problem = read_problem(sample | {"s": [], "t": [], "c": []})
    expect(not problem.equations, "a class with equations is not supported")
    own = CLASSES[problem.name].inequalities
    expect(not own or about["inequalities"] == own, f"state {problem.name}'s inequalities as {own}")
    expect(problem.goal.name != "min_gradient_norm", "a minimum over the iterates is not supported")
    return problem, "".join(ranged)


def read_sequence(entry: Json, least_n: int) -> Sequence:
    recurrence, where, first, last, order = fields(
        entry, "recurrence", "for", "first", "last", "order"
    )
    places = read_range(where, least_n)
    expect(places.first != places.last, "the sequence must run from a number to an index with N")
    expect(places.first.at(least_n) <= places.last.at(least_n), "the sequence must have a term")
    expect(order in ("rises", "falls"), 'order must be "rises" or "falls"')
    return Sequence(
        recurrence, places.first, places.last, first, last, 1 if order == "rises" else -1
    )


def read_pieces(entries: Json, least_n: int) -> list[Piece]:
    pairs = (fields(entry, "for", "is") for entry in listed(entries))
    return [Piece(read_range(where, least_n), formula) for where, formula in pairs]


def read_facts(entries: Json) -> list[Fact]:
    parts = (fields(entry, *Fact._fields) for entry in listed(entries))
    return [Fact(positive, listed(by), listed(equals)) for positive, by, equals in parts]


def read_step(entry: Json, least_n: int) -> Step:
    where, weights, squares, signs, assumed = fields(entry, "for", *Step._fields[1:])
    weighed = []
    for inequality, *pair, weight in (fields(each, *Weighed._fields) for each in listed(weights)):
        i, j = (None if place == "star" else read_index(place) for place in pair)
        weighed.append(Weighed(inequality, i, j, weight))
    completed = [Square(*fields(each, *Square._fields)) for each in listed(squares)]
    return Step(read_range(where, least_n), weighed, completed, read_facts(signs), listed(assumed))
