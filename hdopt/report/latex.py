"""A certificate as a LaTeX document: the theorem, the method and the weighted sum."""

from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context
from fractions import Fraction

from hdopt.proof.certificate import certify
from hdopt.report.templating import render
from hdopt.results import Result
from hdopt.sweep.run import Run
from hdopt.sweep.verbs import stored_certificate

LISTED_N = 60  # beyond this h would fill dozens of pages, and is left to the certificate


def _rounded(text: str | Fraction, digits: int = 8, rounding: str = ROUND_HALF_EVEN) -> str:
    value = Fraction(text)
    decimal = Context(digits, rounding).divide(value.numerator, value.denominator)
    mantissa, _, exponent = f"{decimal:g}".partition("e")
    return mantissa + (rf"\cdot 10^{{{int(exponent)}}}" if exponent else "")


def proof_document(run: Run, result: Result) -> str:
    data = (stored_certificate(run, result) or certify(result)).data
    setting, bound = result.problem.setting, Fraction(data["bound"])
    pairs = [
        [
            *(r"\star" if entry[key] == "star" else entry[key] for key in "ij"),
            _rounded(entry["value"]),
        ]
        for entry in data["multipliers"]
    ]
    return render(
        "proof.tex",
        name=run.name,
        n=result.n,
        setting=setting,
        mu=data.get("mu"),
        bound=bound,
        bound_above=_rounded(bound, 12, ROUND_CEILING),
        nu=_rounded(data["initial_multiplier"]),
        rows=[list(map(_rounded, row)) for row in data["h"]] if result.n <= LISTED_N else None,
        pairs=pairs,
        weights=[_rounded(weight) for weight in data.get("measure_weights", [])],
        file=run._folder.part("certificates", result.n).name,
    )
