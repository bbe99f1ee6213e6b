"""Text to syntax, by precedence climbing. Names are looked up later, in `scope`."""

import re
from functools import lru_cache
from typing import NamedTuple

from roval import limits
from roval.models.formula import slips
from roval.models.formula.tree import COMPARISONS

NUMBER = r"(?:[0-9](?:_?[0-9])*(?:\.(?:[0-9](?:_?[0-9])*)?)?|\.[0-9](?:_?[0-9])*)(?:[eE][+-]?[0-9]+)?"
NAME = r"[^\W\d]\w*"
KEYWORDS = ("and", "or", "not")

_TOKEN = re.compile(
    rf"(?P<number>{NUMBER}(?:\s*%)?)|(?P<name>{NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/^<>(),\[\]])|(?P<stray>\S)"
)
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
_NOT_BINDING, _SIGN_BINDING = 3, 7


class FormulaError(ValueError):
    """A fault in one formula, with the characters to point at."""

    def __init__(self, message: str, text: str = "", start: int = 0, end: int = 0) -> None:
        super().__init__(message)
        self.message, self.excerpt = message, None
        if text and end > start:
            left = max(0, start - 50)
            shown = re.sub(r"\s", " ", text[left : min(end, start + 50) + 25])
            self.excerpt = f"{shown}\n{' ' * (start - left)}{'^' * min(end - start, 50)}"


class Instruction(NamedTuple):
    """One step of a formula in postfix order: a number, name, operator, call or list of `arity` operands."""

    kind: str
    text: str
    start: int
    end: int
    arity: int = 0


def read_number(text: str) -> float:
    # Moving the exponent keeps 7% equal to 0.07 to the last bit.
    digits = text.rstrip("%").strip().replace("_", "")
    if "%" not in text:
        return float(digits)
    return float(digits) / 100 if "e" in digits.lower() else float(digits + "e-2")


@lru_cache(maxsize=4096)
def parse(text: str) -> tuple[Instruction, ...]:
    if len(text) > limits.FORMULA_CHARACTERS:
        raise FormulaError(
            f"the formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters"
        )
    if slips.is_date(text):
        raise FormulaError(f"'{text}' is a date. Give times in years from today, such as 2.5")
    parser = _Parser(text.translate(slips.LOOK_ALIKES))
    parser.expression(0, 0)
    parser.expect("")
    return tuple(parser.steps)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.steps: list[Instruction] = []
        self.tokens = [
            Instruction(str(found.lastgroup), "**" if found[0] == "^" else found[0], *found.span())
            for found in _TOKEN.finditer(text)
        ]
        self.tokens = [Instruction("end", "", len(text), len(text) + 1), *reversed(self.tokens)]
        # Between a function's arguments, 1,000 would quietly read as two of them.
        for found in slips.COMMA_IN_NUMBER.finditer(text):
            if re.search(r",0[0-9]{2}(?![0-9])", found[0]):
                raise FormulaError(slips.comma_advice(found[0]), text, *found.span())

    def expression(self, binding: int, depth: int) -> None:
        if depth > limits.FORMULA_DEPTH:
            raise self.fault(f"the formula is nested past the limit of {limits.FORMULA_DEPTH} levels")
        self.operand(depth + 1)
        compared = False
        while _BINDING.get(self.tokens[-1].text, 0) > binding:
            if compared and self.tokens[-1].text in COMPARISONS:
                raise self.fault("comparisons cannot be chained. Write a < b and b < c")
            token = self.tokens.pop()
            compared = token.text in COMPARISONS
            self.expression(_BINDING[token.text] - (token.text == "**"), depth + 1)
            self.steps.append(token._replace(kind="operator", arity=2))

    def operand(self, depth: int) -> None:
        token = self.tokens[-1]
        if token.text in ("-", "+", "not"):
            self.tokens.pop()
            self.expression(_NOT_BINDING if token.text == "not" else _SIGN_BINDING, depth)
            self.steps.append(token._replace(kind="operator", arity=1))
        elif self.accept("("):
            self.expression(0, depth)
            self.expect(")")
        elif self.accept("["):
            self.steps.append(token._replace(kind="list", arity=self.items("]", depth)))
        elif token.kind in ("number", "name") and token.text not in KEYWORDS:
            self.tokens.pop()
            if token.kind == "name" and self.accept("("):
                token = token._replace(kind="call", arity=self.items(")", depth))
            self.steps.append(token)
        elif token.kind == "end":
            raise self.fault("the formula ends too soon" if self.steps else "the formula is empty")
        else:
            raise self.fault(
                f"expected a number, a name or '(', not '{token.text}'{slips.stray_advice(token.text)}"
            )

    def items(self, closing: str, depth: int) -> int:
        count = 0
        while self.tokens[-1].text != closing and (count == 0 or self.accept(",")):
            self.expression(0, depth)
            count += 1
        self.expect(closing)
        return count

    def accept(self, text: str) -> bool:
        return self.tokens[-1].text == text and bool(self.tokens.pop())

    def expect(self, text: str) -> None:
        token = self.tokens[-1]
        if self.accept(text):
            return
        for found in slips.COMMA_IN_NUMBER.finditer(self.text):
            if found.start() < token.start < found.end():
                raise FormulaError(slips.comma_advice(found[0]), self.text, *found.span())
        if token.kind == "end":
            raise self.fault(f"a closing '{text}' is missing")
        if token.kind in ("number", "name") or token.text == "(":
            advice = slips.juxtaposition_advice(token.text)
            raise self.fault(f"an operator is missing before '{token.text}'. {advice}")
        raise self.fault(f"unexpected '{token.text}'{slips.stray_advice(token.text)}")

    def fault(self, message: str) -> FormulaError:
        return FormulaError(message, self.text, self.tokens[-1].start, self.tokens[-1].end)
