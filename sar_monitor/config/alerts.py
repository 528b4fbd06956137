"""The settings of each rule, over those that all rules share. A rule's own keys come from its definition."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from sar_monitor.config import dates, units
from sar_monitor.config.section import Section
from sar_monitor.config.spelling import meant
from sar_monitor.config.units import AnyCase, Duration, Http, Names, OneOrMore, OrNone, PositiveDuration
from sar_monitor.rules import RULES, Definition, Rule, Unit

RULE_NAMES = tuple(RULES)
OWN_LABELS = ("alertname", "severity", "dex", "token")

Severity = Annotated[Literal["critical", "error", "warning", "info"], AnyCase]

_TYPES = {
    Unit.RATIO: units.SmallRatio,
    Unit.RISE: units.Share,
    Unit.NUMBER: units.PositiveNumber,
    Unit.USD: units.Money,
    Unit.WINDOW: PositiveDuration,
    Unit.DURATION: Duration,
}


def _rule_name(name: str) -> str:
    if name not in RULE_NAMES:
        guess = meant(name, RULE_NAMES)
        raise ValueError(f"no such rule; did you mean {guess}?" if guess else "no such rule; see docs/alerts.md")
    return name


def _label_name(name: str) -> str:
    if name in OWN_LABELS:
        raise ValueError("every alert has this label already; choose another name")
    if not re.fullmatch(r"(?!__)[a-zA-Z_][a-zA-Z0-9_]*", name):
        raise ValueError("not a label's name; use letters, digits and underscores")
    return name


RuleNames = Annotated[tuple[Annotated[str, AfterValidator(_rule_name)], ...], OneOrMore]
Time = Annotated[float, BeforeValidator(dates.moment)]
Labels = dict[
    Annotated[str, AfterValidator(_label_name)], Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
]


class Silence(Section):
    """Holds notifications back for a time. Each list that is given narrows it."""

    until: Time
    reason: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)]
    from_: Time = Field(0.0, alias="from")
    rules: RuleNames = ()
    dexes: Names = ()
    tokens: Names = ()

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.from_ >= self.until:
            raise ValueError("it ends before it starts; check from and until")
        return self

    def covers(self, rule: str, dex: str, token: str, wall: float) -> bool:
        """Whether it holds back this alert at this system time. A market-wide alert's token is empty."""
        chosen = ((rule, self.rules), (dex, self.dexes), (token, self.tokens))
        return self.from_ <= wall < self.until and all(name in names for name, names in chosen if names)


class _AnyRule(Section):
    enabled: bool = True
    severity: Severity
    adapt: bool | None = None
    for_: Duration | None = Field(None, alias="for")
    keep_firing_for: Duration | None = None
    group_interval: Duration | None = None
    repeat: PositiveDuration | None = None


def _section_of(definition: Definition) -> type[Section]:
    """The settings of one rule, as a model: the keys of every rule, plus its own."""
    fields: dict[str, Any] = {name: (_TYPES[key.unit], float(key.default)) for name, key in definition.keys.items()}
    fields["severity"] = (Severity, definition.severity)
    if definition.per_token:
        fields["exclude"] = (Names, ())
    return create_model(definition.name, __base__=_AnyRule, **fields)


def _rules_section() -> type[Section]:
    sections = {name: _section_of(definition) for name, definition in RULES.items()}
    fields: dict[str, Any] = {name: (section, section()) for name, section in sections.items()}
    return create_model("Rules", __base__=Section, **fields)


Rules = _rules_section()


class AlertSettings(Section):
    adapt: bool = True
    for_: Duration = Field(60.0, alias="for")
    keep_firing_for: Duration = 300.0
    group_interval: Duration = 900.0
    repeat: PositiveDuration = 4 * 3_600.0
    runbook_url: Annotated[Annotated[str, Http] | None, OrNone] = None
    labels: Labels = Field(default_factory=dict)
    silences: tuple[Silence, ...] = ()
    rules: Rules = Rules()  # type: ignore[valid-type]  # it is built from the definitions

    def rule(self, name: str) -> Rule:
        return self._resolved[name]

    @cached_property
    def _resolved(self) -> dict[str, Rule]:
        """Each rule's own settings, laid over those that all rules share."""
        shared = self.model_dump(include={"for_", "keep_firing_for", "group_interval", "repeat"})
        given = self.model_dump(include={"rules"}, exclude_none=True)["rules"]
        resolved = {}
        for name, own in given.items():
            values = shared | own
            values["adapt"] = self._adapts(RULES[name], own)
            resolved[name] = Rule(**values)
        return resolved

    def _adapts(self, definition: Definition, own: dict[str, Any]) -> bool:
        """Whether a rule stays quiet about what is usual.

        By default it does not once the user has changed its threshold or severity, as that says what should page.
        """
        default = definition.keys.get("threshold")
        has_own_threshold = default is not None and own["threshold"] != default.default
        has_own_severity = own["severity"] != definition.severity
        by_default = self.adapt and not (has_own_threshold or has_own_severity)
        return definition.loudness is not None and own.get("adapt", by_default)
