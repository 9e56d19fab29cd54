"""All that touches PEPit: reading a PEP into arrays, and writing an answer back into it.

PEPit keeps its points and functions in global lists, which each PEP() empties. So a problem must
be read before the next is built.
"""

from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hdopt.arrays import Array, symmetric
from hdopt.errors import InputError
from hdopt.scripts.program import AT_MOST_ZERO, ENTRY, ZERO, Answer, Program

SERIES, FIRST_PATCH = "0.5", 1  # as the extra in pyproject.toml has it
INSTALL = 'install the extra hdopt[pepit]: run pip install ".[pepit]" in the hdopt checkout'


def check_installed() -> None:
    try:
        import PEPit  # noqa: F401

        found = version("PEPit")
    except (ImportError, PackageNotFoundError):
        raise InputError(f"this needs PEPit; {INSTALL}") from None
    series, _, patch = found.rpartition(".")
    if series != SERIES or not (patch.isdigit() and int(patch) >= FIRST_PATCH):
        raise InputError(
            f"hdopt reads PEPit {SERIES}.{FIRST_PATCH} and its patches, not {found}; {INSTALL}"
        )


@dataclass(frozen=True, eq=False)
class Script:
    """A PEP, its active constraints and matrices, and the program that they make.

    `moves` has a row for each call of a function, less its first call: in one matrix the point x,
    and in another x − T(x), which is what matters of a fixed-point problem.
    """

    pep: Any
    constraints: list[Any]
    matrices: list[Any]
    program: Program
    moves: list[Array]

    @property
    def names(self) -> list[str]:
        """One for each row of the program."""
        entries = [
            f"{matrix.get_name() or f'Matrix {matrix.counter}'}[{i}, {j}]"
            for matrix in self.matrices
            for i, j in np.ndindex(matrix.shape)
        ]
        return [str(constraint.get_name()) for constraint in self.constraints] + entries

    def duals(self, y: Array) -> Array:
        """As PEPit gives them. That of a matrix is positive semidefinite."""
        matrices = [-symmetric(weights).ravel() for weights in self.program.matrices(y)]
        return np.concatenate([y[: len(self.constraints)], *matrices])

    def fill_in(self, answer: Answer) -> None:
        """Afterwards `.eval()` and `.eval_dual()` work, as they do after `pep.solve()`."""
        from PEPit import Expression, Point

        pep, duals, vectors = self.pep, self.duals(answer.y), answer.vectors()
        pep.G_value, pep.F_value = answer.gram, answer.values
        pep.residual = self.program.slack(answer.y)
        for point in Point.list_of_leaf_points:
            point._value = vectors[:, point.counter]
        for leaf in Expression.list_of_leaf_expressions:
            leaf._value = answer.values[leaf.counter]
        for constraint in pep._list_of_prepared_constraints:
            constraint._dual_variable_value = 0.0
        for matrix in pep._list_of_prepared_psd:
            matrix._dual_variable_value = np.zeros(matrix.shape)
        for constraint, weight in zip(self.constraints, duals.tolist(), strict=False):
            constraint._dual_variable_value = weight
        for matrix, weights in zip(self.matrices, self.program.matrices(duals), strict=True):
            matrix._dual_variable_value = weights
        pep._list_of_constraints_sent_to_wrapper = self.constraints
        pep._list_of_psd_sent_to_wrapper = self.matrices


def _check_unsolved_and_latest(pep: Any) -> None:
    from PEPit import PEP, Function, Point

    if not isinstance(pep, PEP):
        raise InputError(
            f"expected a PEPit PEP, not {type(pep).__name__}; return the problem, unsolved"
        )
    if pep.objective is not None:
        raise InputError("this PEP has been solved, and PEPit keeps its values; build it again")
    if not pep.list_of_performance_metrics:
        raise InputError("this PEP has no performance metric; call set_performance_metric")
    current = {id(each) for each in (*Function.list_of_functions, *Point.list_of_leaf_points)}
    if not all(id(each) in current for each in (*pep.list_of_functions, *pep.list_of_points)):
        raise InputError(STALE)
    if not Point.counter:
        raise InputError("this PEP has no point; call set_initial_point")


STALE = (
    "this PEP has parts from before the last call of PEP(), which made PEPit forget them; "
    "evaluate each problem before building the next"
)


def _arrays(expressions: list[Any]) -> tuple[csr_array, csr_array, Array]:
    from PEPit import Expression, Point

    size = Point.counter
    points = {id(point): point.counter for point in Point.list_of_leaf_points}
    leaves = {id(leaf): leaf.counter for leaf in Expression.list_of_leaf_expressions}
    # A column for each inner product, then for each value, and last for the constant.
    width = size * size + len(leaves) + 1
    columns, data, ends = [], [], [0]
    try:
        for expression in expressions:
            terms = expression.decomposition_dict
            columns += [
                points[id(key[0])] * size + points[id(key[1])]
                if type(key) is tuple
                else size * size + leaves[id(key)]
                if isinstance(key, Expression)
                else width - 1
                for key in terms
            ]
            data += terms.values()
            ends.append(len(data))
    except KeyError:
        raise InputError(STALE) from None
    rows = csr_array((np.array(data, float), columns, ends), shape=(len(expressions), width))
    products = rows[:, : size * size]
    mirrored = products[:, np.arange(size * size).reshape(size, size).T.ravel()]
    return (products + mirrored) / 2, rows[:, size * size : -1], rows[:, [-1]].toarray().ravel()


def _moves() -> list[Array]:
    from PEPit import Function, Point

    moves = [np.zeros((1, 2, Point.counter))]
    for function in Function.list_of_functions:
        calls = np.zeros((len(function.list_of_points), 2, Point.counter))
        for rows, call in zip(calls, function.list_of_points, strict=True):
            for row, vector in zip(rows, call, strict=False):
                for leaf, weight in vector.decomposition_dict.items():
                    row[leaf.counter] = weight
        moves.append(calls - calls[:1])
    points, answers = np.vstack(moves).transpose(1, 0, 2)
    return [points, points - answers]


def _far_apart() -> set[int]:
    """The constraints of two points that are not neighbours, and neither an end nor a minimiser."""
    from PEPit import Function

    far: set[int] = set()
    for function in Function.list_of_functions:
        points = function.list_of_points
        ends = [k for k, (_, gradient, _) in enumerate(points) if not gradient.decomposition_dict]
        for table in function.tables_of_constraints.values():
            if getattr(table, "shape", None) == (len(points), len(points)):
                i, j = np.indices(table.shape)
                anchors = [0, 1, len(points) - 1, *ends]
                is_far = (np.abs(i - j) > 1) & ~np.isin(i, anchors) & ~np.isin(j, anchors)
                far.update(map(id, table.to_numpy()[is_far]))
    return far


def read(pep: Any) -> Script:
    check_installed()
    _check_unsolved_and_latest(pep)
    pep._prepare_constraints(verbose=0)
    constraints = [each for each in pep._list_of_prepared_constraints if each.activated]
    matrices = [each for each in pep._list_of_prepared_psd if each.activated]
    entries = [entry for matrix in matrices for entry in matrix.matrix_of_expressions.flat]
    gram, values, constants = _arrays([each.expression for each in constraints] + entries)
    kinds = [ZERO if c.equality_or_inequality == "equality" else AT_MOST_ZERO for c in constraints]
    far = _far_apart()
    program = Program(
        gram,
        values,
        constants,
        objective=np.eye(1, values.shape[1], pep.objective.counter)[0],
        kinds=np.array(kinds + [ENTRY] * len(entries)),
        near=np.array([id(each) not in far for each in (*constraints, *entries)]),
        blocks=tuple(matrix.shape[0] for matrix in matrices),
    )
    script = Script(pep, constraints, matrices, program, _moves())
    sums = abs(gram).sum(axis=1) + abs(values).sum(axis=1) + constants
    if not np.isfinite(sums).all():
        name = script.names[int(np.argmin(np.isfinite(sums)))]
        raise InputError(f"{name} has a coefficient that is infinite or NaN; check its constants")
    return script
