"""A call of ggdag's ``dagify``: formulas ``effect ~ cause + cause`` and ``a ~~ b``, with the nodes' roles."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ...core.diagram import Diagram
from .formats import first_word
from .limits import TextBuilder, fail, line_at

_TOKEN = re.compile(
    r"""(?P<skip>\s+|\#[^\n]*)|(?P<name>`[^`\n]+`|(?:[^\W\d]|\.)[\w.\u0300-\u1dff]*)"""
    r"""|(?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|(?P<other>.)""",
    re.DOTALL,
)
_ROLES = ("exposure", "outcome", "latent")
_LOOKS = ("labels", "coords")


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


def parse(text: str) -> Diagram:
    builder = TextBuilder()
    marks = []
    for argument in _arguments(text):
        builder.line = argument[0].line
        if len(argument) < 2 or argument[1].text != "=":
            _read_formula(argument, builder)
        elif argument[0].text in _ROLES:
            marks += [(argument[0].text, token) for token in _read_names(argument)]
        elif argument[0].text not in _LOOKS:
            fail(builder.line, f"dagify has no argument {argument[0].text[:60]!r}.")
    if not builder.nodes:
        fail(builder.line, "dagify has no formula.")
    for role, token in marks:
        if token.text[1:-1] not in builder.nodes:
            fail(token.line, f"the {role} {token.text[:60]} is in no formula.")
        builder.add_node(token.text[1:-1], role)
    return builder.build()


def _arguments(text: str) -> Iterator[list[_Token]]:
    start = text.index("(", first_word(text)) + 1
    line, depth = line_at(text, start), 1
    argument: list[_Token] = []
    for match in _TOKEN.finditer(text, start):
        if match.lastgroup != "skip":
            if not depth:
                fail(line, f"{text[match.start() : match.start() + 20]!r} follows the end of dagify(...).")
            depth += (match[0] in ("(", "[", "{")) - (match[0] in (")", "]", "}"))
            if depth > 1 or (depth == 1 and match[0] != ","):
                argument.append(_Token(str(match.lastgroup), match[0], line))
            elif argument:
                yield argument
                argument = []
        line += match[0].count("\n")
    if depth:
        fail(line, "dagify(...) ends early. Is a closing bracket missing?")


def _shape(tokens: list[_Token]) -> str:
    """The tokens as one character each: n for a name, s for a string."""
    return "".join(token.text if token.kind == "other" else token.kind[0] for token in tokens)


def _read_formula(tokens: list[_Token], builder: TextBuilder) -> None:
    if not (formula := re.fullmatch(r"n(?:\+n)*(~~?)(?:n(?:[+*:]n)*|1)", _shape(tokens))):
        found = " ".join(token.text for token in tokens)[:60]
        fail(builder.line, f"{found!r} is not a formula of names, such as y ~ a + b or a ~~ b. R code is not run here.")
    effects, causes = (
        [token.text.strip("`") for token in side if token.kind == "name"]
        for side in (tokens[: formula.start(1)], tokens[formula.end(1) :])
    )
    for name in effects:
        builder.add_node(name)
    builder.join(causes, "->" if formula[1] == "~" else "<->", effects)


def _read_names(tokens: list[_Token]) -> list[_Token]:
    role, _, *value = tokens
    is_vector = bool(value) and value[0].text == "c" and re.fullmatch(r"n\((?:s(?:,s)*)?\)", _shape(value))
    if not (is_vector or _shape(value) == "s" or [token.text for token in value] == ["NULL"]):
        fail(role.line, f'{role.text} must be spelled out, as "a" or c("a", "b"). R code is not run here.')
    return [token for token in value if token.kind == "string"]
