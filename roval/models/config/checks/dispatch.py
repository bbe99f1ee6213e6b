"""Faults in a config's dispatches that show without their rows."""

from roval.models.config.schema import Config
from roval.models.config.source import Found
from roval.models.config.traversal import leaves
from roval.models.formula.dispatch import broken_rule
from roval.models.formula.scope import Formula


def check_dispatch(config: Config) -> Found:
    for name, section in config.dispatch.items():
        for term, leaf in leaves(section):
            is_constant = isinstance(leaf, Formula) and leaf.node.is_number
            if is_constant and (rule := broken_rule(term, leaf.node.value, leaf.node.value)):
                yield f"dispatch.{name}.{term}", rule


def doubtful_dispatches(config: Config) -> Found:
    for name, section in config.dispatch.items():
        if not section.storage and not section.generation:
            yield f"dispatch.{name}", "has neither storage nor generation, so it earns nothing"
