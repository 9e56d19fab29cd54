"""The checks of a theorem, and what it then says."""

from dataclasses import replace

from hdopt.checker.existence import exists_at, exists_for_every_n, lemma_conditions
from hdopt.checker.forms import scalar
from hdopt.checker.hypotheses import Hypotheses
from hdopt.checker.indices import ZERO, Index, N, ranges_tile
from hdopt.checker.statement import Piece, Step, Theorem, fields, listed, read_facts, read_theorem
from hdopt.checker.steps import StepForms, memory_of, method_uses_only_the_past
from hdopt.verifier.faults import check, expect
from hdopt.verifier.reading import Json, rational
from hdopt.verifier.upper import assumed


def check_theorem(data: Json) -> str:
    """The whole theorem in words. Raises Malformed or Refuted."""
    theorem = read_theorem(data)
    every_k_has_one_formula(theorem)
    method_uses_only_the_past(theorem)
    for step in theorem.steps:
        known = knowledge_in(theorem, step)
        method_is_defined(theorem, step, known)
        weights_are_nonnegative(theorem, step, known)
        identity_holds(theorem, step, known)
    return in_words(theorem, hypotheses_can_be_met(theorem))


def every_k_has_one_formula(theorem: Theorem) -> None:
    ranges_tile([step.where for step in theorem.steps], ZERO, "the step")
    check(
        (theorem.steps[0].where.k, theorem.steps[-1].where.k) == (ZERO, N), "an end step is missing"
    )
    for name, pieces in (theorem.method | {"V": theorem.potential}).items():
        ranges_tile([piece.where for piece in pieces], Index("", 1), name)


def knowledge_in(theorem: Theorem, step: Step) -> Hypotheses:
    known = Hypotheses(theorem, step.where)
    for text in step.assumed:
        known.learn(scalar(text, known, step.where.k))
    known.establish(step.signs, step.where.k)
    return known


def method_is_defined(theorem: Theorem, step: Step, known: Hypotheses) -> None:
    """No denominator of it vanishes. With a prox, y_k is one, and y_N is x_N."""
    forms, k = StepForms(theorem, step.where, known), step.where.k
    for name in memory_of(theorem) if k != N else ():
        forms.lookup(name, k.plus(1))
    x = forms.lookup("x", k)
    if theorem.problem.composite and k != ZERO:
        along_s = replace(forms, whole=True).lookup("y", k).get((f"s[{k}]",))
        is_prox = along_s and known.sign(along_s, "a prox's parameter") < 0
        check(is_prox, "a prox's parameter is not > 0")
    if theorem.problem.composite and k == N:
        y = forms.lookup("y", k)
        check(x.keys() == y.keys() and all(known.is_zero(x[a] - y[a]) for a in x), "x_N is not y_N")


def weights_are_nonnegative(theorem: Theorem, step: Step, known: Hypotheses) -> None:
    weights = [each.weight for each in step.weights] + [each.weight for each in step.squares]
    for text in [theorem.nu, *weights] if step.where.k == ZERO else weights:
        sign = known.sign(scalar(text, known, step.where.k), f"the weight {text:.60}", strict=False)
        check(sign >= 0, f"the weight {text:.60} is negative")


def identity_holds(theorem: Theorem, step: Step, known: Hypotheses) -> None:
    for names, left in StepForms(theorem, step.where, known).remainder(step).items():
        what = "*".join(names) or "the constant"
        check(known.is_zero(left), f"the identity for k = {step.where} fails in {what}")


def hypotheses_can_be_met(theorem: Theorem) -> str:
    """Returns for which N that was shown."""
    if isinstance(theorem.existence, dict):
        small_r, beyond, signs = fields(theorem.existence, "small_r", "sign_beyond", "signs")
        expect(isinstance(small_r, str), "small_r must be a formula")
        expect(type(beyond) is int and beyond in (1, -1), "sign_beyond must be 1 or -1")
        names = list(lemma_conditions(theorem, small_r))
        facts = dict(zip(names, map(read_facts, fields(signs, *names)), strict=True))
        exists_for_every_n(theorem, small_r, beyond, facts)
        return "Such r and b exist for every such N, by the shooting lemma."
    check(listed(theorem.existence), "nothing shows that the hypotheses can be met")
    shown: dict[str, list[str]] = {}
    for witness in theorem.existence:
        n, parameter, low, high = fields(witness, "n", "parameter", "low", "high")
        expect(type(n) is int, "a witness's n must be a whole number")
        value = None if parameter is None else rational(parameter)
        exists_at(theorem, n, value, rational(low), rational(high))
        shown.setdefault(f" at {theorem.parameter} = {value}" if value else "", []).append(str(n))
    cases = "; ".join(f"N = {', '.join(sizes)}{at}" for at, sizes in shown.items())
    return f"This is conditional: such r and b are shown to exist only for {cases}."


def lines_of(name: str, pieces: list[Piece]) -> list[str]:
    return [f"{name}[k] = {piece.formula}, for k = {piece.where}" for piece in pieces]


def in_words(theorem: Theorem, existence: str) -> str:
    b, problem = theorem.sequence, theorem.problem
    sizes = "N" if theorem.least_n == 1 else f"N >= {theorem.least_n}"
    members = assumed(problem).replace("convex r, with F = f + r", "convex psi, with F = f + psi")
    if theorem.parameter:
        sizes += f" and every {theorem.parameter} with 0 < {theorem.parameter} < 1"
        members = members.replace(f" = {problem.numbers[theorem.parameter]}", " as above")
    order = "<" if b.direction > 0 else ">"
    hypotheses = [
        f"{b.recurrence} = 0, for k = {b.start}..{b.end.plus(-1)}",
        f"b[{b.start}] = {b.first}, b[{b.end}] = {b.last}, and b[k] {order} b[k+1]",
        *(f"{text} > 0, for k = {step.where}" for step in theorem.steps for text in step.assumed),
    ]
    method = [line for name, pieces in theorem.method.items() for line in lines_of(name, pieces)]
    answers = "g[k] is the oracle's answer at x[k]"
    if problem.composite:
        answers += ", y[0] = x[0], and s[k] is the subgradient of psi at y[k] that a prox gives"
    return "\n".join(
        [
            f"for every {sizes}, let r > {theorem.r_above} and b satisfy",
            *(f"    {line}" for line in hypotheses),
            f"  Run this method, in which {answers}:",
            *(f"    {line}" for line in method),
            f"  Then for every {members}, and x_0 with {problem.initial.words},",
            f"    {problem.goal.words} <= {theorem.bound}",
            f"  {existence}",
            "  This bounds one method. It does not say that no method is better.",
        ]
    )
