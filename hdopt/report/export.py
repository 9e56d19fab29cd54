"""One N of a run as CSV, a NumPy function, a PEPit script or a LaTeX proof."""

from hdopt.errors import InputError
from hdopt.inputs.ranges import format_range
from hdopt.report.latex import proof_document
from hdopt.report.templating import render
from hdopt.sweep.run import Run


def exported(run: Run, n: int | None, kind: str) -> str:
    if n is None and len(run.sizes) != 1:
        raise InputError(f"choose an N with --n; {run.path} holds N = {format_range(run.sizes)}")
    result = run.result(run.sizes[0] if n is None else n)
    if kind == "csv":
        return "".join(",".join(map(repr, row)) + "\n" for row in result.h.tolist())
    if kind == "latex":
        return proof_document(run, result)
    method = result.method
    return render(
        f"{kind}.py",
        name=run.name,
        result=result,
        setting=result.problem.setting,
        guarantee=method.guarantees[0].statement(),
        rows=[row[: k + 1] for k, row in enumerate(result.h.tolist())],
        form=method.momentum() if method.has_momentum_form else None,
    )
