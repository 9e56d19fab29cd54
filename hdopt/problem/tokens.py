"""The signs and names of a formula, as LaTeX, a PDF or PEPit's source spells them.

Every character belongs to a token, or to one of the listed kinds of layout.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import NamedTuple

from hdopt.problem.constants import constant_name
from hdopt.problem.marked import Span, refusal

DEEPEST = 40
END = r"(?![A-Za-z])"  # of a LaTeX command
SIZE = rf"\\(?:left|right|[bB]igg?[lr]?){END}"
BARS = rf"\\\||\|\|?|[‖∥∣]|\\[lr]?[vV]ert{END}"
TWO = r"(?:2|\{\s*2\s*\})"
STARS = rf"⋆|★|\\star{END}|\\ast{END}|star"
INDEX = rf"(?:{STARS}|[*∗](?!\*)|[ij0Nns])"
# With no _ or ^, an asterisk is a star only where it cannot be a product.
BARE = rf"(?:{STARS}|[*∗](?=\s*(?:[-−+)\]}},|<>=≤≥‖∥∣⟩]|\\(?:\||r|[lg]e)|$))|[ij0Nnsᵢⱼ₀ₙₛ])"
PLACE = rf"(?:\s*[_^]\s*(?:\{{\s*{INDEX}\s*\}}|{INDEX})|{BARE})"
NABLA = rf"(?:∇|\\nabla{END})\s*f"
AT_A_POINT = rf"\s*(?:{SIZE})?\(\s*x(?P<place>{PLACE})\s*(?:{SIZE})?\)"
BOLD = re.compile(r"\\(?:mathbf|boldsymbol|bm)\{([xg])\}")

# Each kind of token, its spellings, and its text in the plain language if that is always the same.
SIGNS = (
    ("LAYOUT", rf"[\s~$&]|\\[,;:! ]|{SIZE}|\\q?quad{END}|\\displaystyle{END}", ""),
    ("LAYOUT", r"^constraint\s*=(?!=)|^\\[\[(]|\\[\])]$|[.,](?=[\s$]*(\\[\])])?$)", ""),
    ("RELATION", rf"<=|[≤⩽≦]|\\le(q|qslant)?{END}", "<="),
    ("RELATION", rf">=|[≥⩾≧]|\\ge(q|qslant)?{END}", ">="),
    ("RELATION", "==?", "=="),
    ("SIGN", r"\+", "+"),
    ("SIGN", "[-−–]", "-"),
    ("TIMES", rf"[*∗·⋅×]|\\cdot{END}|\\times{END}", "*"),
    ("OVER", "[/∕]", "/"),
    ("POWER", r"\*\*|\^", "**"),
    ("TRANSPOSED", r"[ᵀ⊤]|\^\s*(?P<brace>\{\s*)?(T|⊤|\\top|\\intercal)(?(brace)\s*\})", ""),
    ("FRAC", rf"\\[dt]?frac{END}", ""),
    ("OPEN", r"[(\[{]", "("),
    ("CLOSE", r"[)\]}]", ")"),
    ("LANGLE", rf"[<⟨〈〈]|\\langle{END}", ""),
    ("RANGLE", rf"[>⟩〉〉]|\\rangle{END}", ""),
    ("COMMA", ",", ""),
    ("BARS", BARS, ""),
    ("NUMBER", r"([0-9]+\.[0-9]*|\.?[0-9]+)([eE][+-]?[0-9]+)?", None),
    ("SUPERSCRIPT", "⁻?[⁰¹²³⁴-⁹]+", None),
    ("FRACTION", r"[¼-¾⅐-⅞]|\\[dt]?frac\s*[0-9]\s*[0-9](?![0-9.])", None),
)
# x, g and f at a place, each with its spellings.
LETTERS = (
    ("x", rf"x(?P<place>{PLACE})"),
    ("g", rf"(?:g|{NABLA})(?P<place>{PLACE})"),
    ("f", rf"f(?P<place>{PLACE})"),
    ("g", rf"(?:g|{NABLA}|f['′]){AT_A_POINT}"),
    ("f", rf"f{AT_A_POINT}"),
)
# The 2 of a Euclidean norm, before or after its square.
EUCLIDEAN = re.compile(rf"_\s*{TWO}(?![0-9])|₂")
AFTER_A_NORM = re.compile(rf"(?:{BARS})\s*(?:\^\s*{TWO}|²)?$")
ADVICE = {
    "mu": "set the key mu, or give it in parameters",
    "L": "give it, as in parameters: {L: 1}",
    "forall": "leave the quantifier out: the names i and j say where an inequality holds",
    "sqrt": "square both sides, or give the root's value in parameters",
    **dict.fromkeys("xyfg", "write the points as x_i, x_j and x_star, as in f(x_i) or g_i"),
    **dict.fromkeys("AFT", "write an operator's value at x_i as g_i"),
}


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


def _place(spelled: str) -> str:
    plain = re.sub(r"[\s_^{}]", "", unicodedata.normalize("NFKC", spelled))
    return {"i": "i", "j": "j", "0": "0", "N": "N", "n": "N"}.get(plain, "s")


def _candidates(line: str, at: int, constants: Collection[str]) -> Iterator[Token]:
    """Every token that can start here."""
    for kind, spellings, text in SIGNS:
        if found := re.compile(spellings).match(line, at):
            yield Token(kind, found[0] if text is None else text, found.span())
    if (found := EUCLIDEAN.match(line, at)) and AFTER_A_NORM.search(line, 0, at):
        yield Token("LAYOUT", "", found.span())
    for letter, spellings in LETTERS:
        if found := re.compile(spellings).match(line, at):
            yield Token("NAME", letter + _place(found["place"]), found.span())
    # Letters side by side are a product, so any beginning of a word can be a constant.
    command = re.compile(r"\\[A-Za-z]*|").match(line, at)
    word = re.compile(r"[\w.{}\\]{0,60}").match(line, at)
    assert command and word
    for end in range(max(command.end(), at + 1), word.end() + 1):
        if (name := constant_name(line[at:end])) in constants and line[end - 1] != "_":
            yield Token("CONSTANT", str(name), (at, end))


def _unknown(line: str, at: int, known: Collection[str]) -> tuple[Span, str]:
    word = re.compile(r"(self\.)?\\?[^\W\d_]+").match(line, at)
    if word is None:
        forall = ADVICE["forall"] if line[at] == "∀" else "write it in LaTeX, or leave it out"
        return (at, at + 1), f"unknown sign; {forall}"
    listed = f"here the names are {', '.join(known)}; a constant goes in parameters"
    return word.span(), f"unknown name; {ADVICE.get(constant_name(word[0]) or '', listed)}"


def tokens(source: str, names: Collection[str], constants: Collection[str]) -> list[Token]:
    """The longest token at each place. Norms do not nest, so bars open and close in turn."""
    # Neither change moves a character. A PDF's letters are often the mathematical italic ones.
    line = BOLD.sub(lambda bold: bold[1].rjust(len(bold[0])), source)
    line = re.sub("[\U0001d400-\U0001d7ff]", lambda c: unicodedata.normalize("NFKC", c[0]), line)
    found, opened, in_norm, at = list[Token](), list[int](), False, 0
    while at < len(line):
        token = max(_candidates(line, at, constants), key=lambda t: t.span[1], default=None)
        if token is None:
            raise refusal(source, *_unknown(line, at, [*names, *constants]))
        if token.kind == "NAME" and token.text not in (*names, "gs"):
            reason = f"unknown name; here the names are {', '.join([*names, *constants])}"
            raise refusal(source, token.span, reason)
        if token.kind == "BARS":
            token, in_norm = token._replace(kind="END_NORM" if in_norm else "NORM"), not in_norm
        if token.kind == "OPEN":
            opened.append(at)
            if len(opened) > DEEPEST:
                raise refusal(source, token.span, f"this nests deeper than {DEEPEST} levels")
        if token.kind == "CLOSE" and opened and line[opened.pop()] + line[at] not in "()[]{}":
            raise refusal(source, token.span, "this closes a bracket of another kind")
        if token.kind != "LAYOUT":
            found.append(token)
        at = token.span[1]
    return found
