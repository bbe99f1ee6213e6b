"""The kinds of field in a config. Formulas are resolved in validation, so one pass finds every fault."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from roval.models.formula import tree
from roval.models.formula.dispatch import dispatches_in
from roval.models.formula.parser import KEYWORDS, NAME, FormulaError
from roval.models.formula.scope import Formula, Scope

NUMBER_OR_FORMULA = WithJsonSchema({"type": ["number", "string"]})
FACTOR, CHOICE, STOCK, DISPATCH = "a factor", "a choice", "a stock", "a dispatch"
_WHERE_KNOWN = {
    tree.START: "in the project and its operating options",
    tree.AGE: "in the project's revenues, costs and tax, and its operating options",
    tree.PAID: "in operating options",
    tree.SIZE: "in operating options",
    tree.REVENUE: "in the project's costs and tax rate",
    tree.PV: "in payoffs",
    tree.CAPEX: "in payoffs and in the project's yearly amounts",
    tree.AT_START: "in the project",
    tree.AVERAGE: "in payoffs",
    tree.BUILT: "in an asset's amounts of money and conditions",
    tree.RUNNING: "in an asset's amounts a year",
    tree.AMOUNT: "in an action's cost, payoff, success and changes. Limit it with its min and max",
    STOCK: "in the states and actions of decisions",
    FACTOR: "in amounts of money",
    CHOICE: "in payoffs and in the project's amounts of money",
}


class Section(BaseModel):
    """A frozen part of a config that forbids unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _bare_key_is_empty(cls, written: Any) -> Any:
        return {} if written is None else written


def _kind(name: str, scope: Scope) -> str:
    if name in scope.factors or name in scope.choices:
        return FACTOR if name in scope.factors else CHOICE
    if name in scope.stocks:
        return STOCK
    return name.partition(":")[0] + ":" if ":" in name else name


def as_written(name: str) -> str:
    return name.replace(":", "(") + ")" * name.count(":") if ":" in name else name.lstrip("@")


@dataclass(frozen=True)
class FormulaOf:
    """Reads a formula that may depend only on the `allowed` kinds of variable."""

    allowed: tuple[str, ...]

    def __call__(self, written: Any, info: ValidationInfo) -> Formula:
        scope = _scope(info)
        formula = scope.resolve(written)
        if scope.dispatches and DISPATCH not in self.allowed and (read := dispatches_in(formula.node)):
            raise FormulaError(
                f"cannot use the dispatch {read[0]} here: it is an operating year's margin, so it may stand "
                "only in the amounts of money a year of a project or an asset"
            )
        for name in sorted(formula.node.variables):
            kind = _kind(name, scope)
            if not self.allowed:
                cause = "time, t" if name == tree.T else as_written(name)
                raise FormulaError(f"must be constant, but '{formula.text}' depends on {cause}")
            if kind not in self.allowed:
                raise FormulaError(
                    f"cannot use {as_written(name)} here: it may stand only {_WHERE_KNOWN[kind]}"
                )
        for name in sorted(formula.mentions - scope.agreed) if scope.has_project else ():
            if f"@{name}" in self.allowed and scope.defines(name):
                raise FormulaError(f"'{name}' could mean your own or the project's {name}. Rename yours")
        return formula


def _scope(info: ValidationInfo) -> Scope:
    assert isinstance(info.context, Scope)
    return info.context


def read_constant(written: Any, info: ValidationInfo) -> float:
    return FormulaOf(())(written, info).node.value


def _whole(written: Any, info: ValidationInfo) -> int:
    if re.fullmatch("[0-9]{1,40}", str(written)):
        return int(written)  # A float would drop the last digits of a long seed.
    value = read_constant(written, info)
    if abs(value - round(value)) > 1e-9:
        raise FormulaError(f"must be a whole number, not {value:g}")
    return round(value)


def positive_or(word: str, most: float) -> PlainValidator:
    """Return a validator for a positive constant or `word`."""

    def read(written: Any, info: ValidationInfo) -> float | str:
        if str(written).lower() == word:
            return word
        try:
            value = read_constant(written, info)
        except FormulaError as error:
            if str(written).isalpha() and error.excerpt:
                raise FormulaError(f"expected a number or the word {word}, not '{written}'") from None
            raise
        if not 0 <= value <= most:
            raise FormulaError(f"must be from 0 to the limit of {most:,}, or {word}; not {value:g}")
        return value

    return PlainValidator(read)


def _name(written: str) -> str:
    if not re.fullmatch(NAME, written) or written in KEYWORDS:
        raise FormulaError(
            "a name is made of letters, digits and _, starts with a letter, and is not and, or, not"
        )
    if written == "t":
        raise FormulaError("t is always the time in years. Choose another name")
    return written


def _param(written: Any, info: ValidationInfo) -> Formula:
    return _scope(info).param(written)


def _formula(*allowed: str) -> PlainValidator:
    return PlainValidator(FormulaOf((tree.T, *allowed)))


def as_keyword(word: Any) -> Any:
    """Return a word as a keyword, so that `Monte Carlo` and `LOG-OU` become monte_carlo and log_ou."""
    return re.sub("[- ]", "_", word.strip().lower()) if isinstance(word, str) else word


AnyCase = BeforeValidator(as_keyword)
MayBeBare = BeforeValidator(lambda written: {} if written is None else written)
MayBeBareList = BeforeValidator(lambda written: [] if written is None else written)
BARE_IS_EMPTY = (MayBeBare.func, MayBeBareList.func)
Text = Annotated[str, BeforeValidator(lambda text: str(text) if isinstance(text, int | float) else text)]
Name = Annotated[str, BeforeValidator(_name)]
Constant = Annotated[float, BeforeValidator(read_constant), NUMBER_OR_FORMULA]
Whole = Annotated[int, BeforeValidator(_whole), NUMBER_OR_FORMULA]

_OF_PROJECT = (tree.START, tree.AT_START, FACTOR, CHOICE, tree.BUILT)
_OF_A_YEAR = (*_OF_PROJECT, tree.AGE, tree.CAPEX, tree.RUNNING)
Param = Annotated[Formula, PlainValidator(_param), NUMBER_OR_FORMULA]
Timed = Annotated[Formula, _formula(), NUMBER_OR_FORMULA]
Duration = Annotated[Formula, _formula(tree.START), NUMBER_OR_FORMULA]
Outlay = Annotated[Formula, _formula(*_OF_PROJECT), NUMBER_OR_FORMULA]
Base = Annotated[Formula, _formula(*_OF_PROJECT, tree.CAPEX), NUMBER_OR_FORMULA]
Closure = Annotated[Formula, _formula(*_OF_PROJECT, tree.AGE, tree.CAPEX), NUMBER_OR_FORMULA]
Revenue = Annotated[Formula, _formula(*_OF_A_YEAR, DISPATCH), NUMBER_OR_FORMULA]
Cost = Annotated[Formula, _formula(*_OF_A_YEAR, DISPATCH, tree.REVENUE), NUMBER_OR_FORMULA]
OfAYear = Annotated[Formula, _formula(*_OF_A_YEAR), NUMBER_OR_FORMULA]
_OF_OPERATION = (tree.START, tree.AGE, tree.CAPEX, tree.PAID, tree.SIZE, FACTOR, CHOICE, tree.BUILT)
Operating = Annotated[Formula, _formula(*_OF_OPERATION), NUMBER_OR_FORMULA]
Upkeep = Annotated[Formula, _formula(*_OF_OPERATION, tree.RUNNING), NUMBER_OR_FORMULA]
_OF_A_STEP = (tree.AVERAGE, tree.PV, tree.CAPEX, tree.BUILT)
Amount = Annotated[Formula, _formula(FACTOR, *_OF_A_STEP), NUMBER_OR_FORMULA]
Payoff = Annotated[Formula, _formula(FACTOR, CHOICE, *_OF_A_STEP), NUMBER_OR_FORMULA]

_OF_STATE = (FACTOR, STOCK, tree.AVERAGE, tree.PV, tree.CAPEX)
OfState = Annotated[Formula, _formula(*_OF_STATE), NUMBER_OR_FORMULA]
OfAction = Annotated[Formula, _formula(*_OF_STATE, tree.AMOUNT), NUMBER_OR_FORMULA]
ActionPayoff = Annotated[Formula, _formula(*_OF_STATE, tree.AMOUNT, CHOICE), NUMBER_OR_FORMULA]
