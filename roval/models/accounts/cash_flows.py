"""An asset's lines as formulas that can be evaluated, with its depreciation, tax and totals added."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from roval.errors import Fault, InputError
from roval.models.accounts.tax import check_rate, depreciation_share, operating_year, tax_formula
from roval.models.accounts.write_off import left_on_replacing, rate_on_closing, share_paid
from roval.models.formula import tree
from roval.models.formula.evaluate import evaluate_finite
from roval.models.formula.tree import ZERO, Node
from roval.models.plan.assets import Asset, TaxRule
from roval.models.plan.lines import KINDS, Read, Written, kind_of, net_cash, taxable_profit
from roval.models.plan.modes import AS_PLANNED, Addition, Mode
from roval.numerics.arrays import Values


@dataclass(frozen=True)
class CashFlows:
    """The formulas read the time of payment, `start`, `age`, the factors and what was locked in."""

    key: str  # of the asset
    capex: Node
    depreciable: Node  # the base of the depreciation
    closure_cost: Node
    write_off: Node  # what is deducted on the last day, if another asset replaces it
    refund_on_closing: Node  # the tax that this saves
    yearly: Mapping[str, Node]  # every amount a year, by the name of its line
    net: Node  # the cash in those lines
    taxable: Node
    tax: TaxRule | None
    written: tuple[Written, ...]  # the config's formulas, from which an error names the one at fault
    fixed: Mapping[str, Node]  # what `capex`, `revenue` and the variables that are settled stand for

    @classmethod
    def of(
        cls,
        asset: Asset,
        tax: TaxRule | None,
        factors: frozenset[str],
        fixed: Mapping[str, Node],
        interest: Node = ZERO,
        mode: Mode = AS_PLANNED,
    ) -> "CashFlows":
        """Build them with the `fixed` variables settled. `interest` lowers the tax, but is not paid."""
        known, written = dict(fixed), list[Written]()

        def resolved(formula: Written) -> Node:
            node = tree.as_at_start(formula.node, factors) if formula.read is Read.AT_START else formula.node
            written.append(formula.with_node(tree.substitute(node, known)))
            return written[-1].node

        # The other lines may read the capex and the revenue, so those two come first.
        known[tree.CAPEX] = capex = resolved(asset.capex)
        known[tree.PAID] = capex * share_paid(asset)
        running = [x for x in asset.lines if KINDS[x.kind].is_yearly and mode.scale_of(x.name, asset)]
        lines = {x.name: resolved(x) for x in running if x.kind == "revenues"}
        known[tree.REVENUE] = tree.total(list(lines.values()))
        lines |= {x.name: resolved(x) for x in running if x.kind != "revenues"}
        closure, base = resolved(*asset.lines_of("closure_cost")), ZERO
        if method := asset.depreciation:
            base = resolved(method.base) if method.base else capex
            depreciation = base * depreciation_share(asset)
            lines |= {} if depreciation is ZERO else {"depreciation": depreciation}
        lines = {name: node * mode.scale_of(name, asset) for name, node in lines.items()}
        if mode.addition and (not mode.is_paused or "depreciation" in asset.continues):
            lines["depreciation.expansion"] = _depreciation_of(mode.addition, asset)
        taxable = taxable_profit(_yearly_totals(lines), ZERO) - interest
        if tax:
            tax = replace(tax, rate=tax.rate.with_node(resolved(tax.rate)))
            lines["tax"] = tax_formula(tax.losses, tax.rate.node, taxable)
        write_off = left_on_replacing(asset, base, mode)
        closing = closure, write_off, rate_on_closing(asset, tax.rate.node) * write_off if tax else ZERO
        net = net_cash(_yearly_totals(lines), ZERO)
        return cls(asset.key, capex, base, *closing, lines, net, taxable, tax, tuple(written), known)

    @property
    def closure(self) -> Node:
        """All that is paid on the asset's last day."""
        return self.closure_cost - self.refund_on_closing

    @property
    def on_closing(self) -> dict[str, Node]:
        """The lines of the asset's last day, by kind."""
        lines = {
            "depreciation": self.write_off,
            "tax": -self.refund_on_closing,
            "closure_cost": self.closure_cost,
        }
        return {kind: node for kind, node in lines.items() if node is not ZERO}

    @cached_property
    def by_kind(self) -> dict[str, Node]:
        """The total of each kind of yearly line that the asset has."""
        return _yearly_totals(self.yearly)

    @property
    def tax_rate(self) -> Node:
        return self.tax.rate.node if self.tax else ZERO

    @property
    def carries_losses(self) -> bool:
        """Whether losses are carried forward. The line `tax` then refunds them, and must be corrected."""
        return self.tax is not None and self.tax.losses == "carry_forward" and self.tax_rate is not ZERO

    def expected(self, seen: Callable[[Node], Node]) -> "CashFlows":
        """Return the cash flows with their unknown quantities averaged out by `seen`.

        Carried losses are not linear in profit, so the taxable profit and the rate keep their quantities.
        """
        return replace(
            self,
            capex=seen(self.capex),
            closure_cost=seen(self.closure_cost),
            write_off=seen(self.write_off),
            refund_on_closing=seen(self.refund_on_closing),
            yearly={name: seen(node) for name, node in self.yearly.items()},
            net=seen(self.net),
            written=tuple(formula.with_node(seen(formula.node)) for formula in self.written),
        )

    def resolved(self, node: Node) -> Node:
        """Put what is settled into another formula of the asset, such as a salvage value."""
        return tree.substitute(node, self.fixed)

    def fault_in(self, variables: Mapping[str, Values], on_closing: bool) -> InputError | None:
        """Return the error for the first formula that is NaN or infinite somewhere among these inputs."""
        for formula in self.written:
            if formula.node.variables <= variables.keys() and on_closing == (formula.read is Read.ON_CLOSING):
                try:
                    evaluate_finite(formula.node, variables, formula.key, formula.text)
                except InputError as error:
                    return error
        return None

    def fault_at(self, variables: Mapping[str, Values]) -> InputError:
        return self.fault_in(variables, False) or self.fault_in(variables, True) or self.overflow()

    def overflow(self) -> InputError:
        message = "the expected cash flows are not finite. Check the drifts, volatilities and discount rate"
        return InputError(Fault(message, key=self.key))

    def check_tax_rate(self, known: Mapping[str, Values]) -> None:
        """Refuse a rate outside 0 to 1 at these inputs. One that reads other variables too is not checked."""
        if self.tax and not self.tax_rate.is_number and self.tax_rate.variables <= known.keys():
            check_rate(self.tax.rate, known)


def _depreciation_of(addition: Addition, asset: Asset) -> Node:
    """Return an expansion's depreciation a year, which follows the asset's rule from when it runs."""
    age = operating_year(asset, tree.variable(tree.T) - addition.runs_from)
    share = depreciation_share(asset, age, asset.end_of_life - addition.runs_from)
    return addition.capex * (tree.apply(">", age, 0) * share)


def _yearly_totals(lines: Mapping[str, Node]) -> dict[str, Node]:
    by_kind = {kind: [x for name, x in lines.items() if kind_of(name) == kind] for kind in KINDS}
    return {kind: tree.total(nodes) for kind, nodes in by_kind.items() if nodes and KINDS[kind].is_yearly}
