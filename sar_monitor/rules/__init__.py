"""The alert table. Nothing here does I/O or reads a clock.

Each module in `table/` holds a family of rules: their settings, their test of truth and their words.
A module that is put there is found, so a new rule needs nothing else but its entry in the runbook.
"""

import pkgutil
from importlib import import_module

from sar_monitor.rules import table
from sar_monitor.rules.definition import MARKET, Definition, Key, Loudness, Reading, Rule, Unit, Verdicts


def _find_rules() -> dict[str, Definition]:
    modules = [import_module(f"{table.__name__}.{each.name}") for each in pkgutil.iter_modules(table.__path__)]
    definitions = [definition for module in modules for definition in module.RULES]
    return {each.name: each for each in sorted(definitions, key=lambda each: (each.order, each.name))}


RULES = _find_rules()

__all__ = ["MARKET", "RULES", "Definition", "Key", "Loudness", "Reading", "Rule", "Unit", "Verdicts"]
