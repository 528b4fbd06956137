"""Doubts about who is told."""

from collections.abc import Iterator

from yarl import URL

from sar_monitor.config.doubts.doubt import Doubt, enabled_rules, unknown_portfolio
from sar_monitor.config.doubts.silences import about_places
from sar_monitor.config.receivers import AlertmanagerSettings, AlertReceiver, HeartbeatSettings, PagerDutySettings
from sar_monitor.config.settings import Settings
from sar_monitor.facts import portfolio_of
from sar_monitor.rules import RULES, Rule

PAGERDUTY_KEY_LENGTH = 32
_TYPE_OF_HOST = {
    "hooks.slack.com": "slack",
    "discord.com": "discord",
    "discordapp.com": "discord",
    "api.telegram.org": "telegram",
    "events.pagerduty.com": "pagerduty",
    "events.eu.pagerduty.com": "pagerduty",
    "hc-ping.com": "heartbeat",
}


def doubts(settings: Settings) -> Iterator[Doubt]:
    rules = enabled_rules(settings)
    alerted = {
        f"receivers[{place}]": receiver
        for place, receiver in enumerate(settings.receivers)
        if not isinstance(receiver, HeartbeatSettings)
    }
    for key, receiver in alerted.items():
        yield from _filters(key, receiver, rules)
        yield from _names(key, receiver, settings)
        yield from _destination(key, receiver)
    yield from _twins(alerted)
    yield from _unheard(settings, list(alerted.values()), rules)
    yield from _unheard_portfolios(settings, list(alerted.values()), rules)


def _filters(key: str, receiver: AlertReceiver, rules: dict[str, Rule]) -> Iterator[Doubt]:
    """Its `rules` and `severities`, against the rules that are enabled."""
    for name in receiver.rules:
        if name not in rules:
            yield Doubt(f"{key}.rules", f"{name} is turned off", "remove it here, or turn it on")
    chosen = [rule for name, rule in rules.items() if name in receiver.rules or not receiver.rules]
    own_severities = {rule.severity for rule in chosen}
    possible = own_severities | {"info"} if any(rule.adapt for rule in chosen) else own_severities
    drop = rules.get("TokenLiquidityDrop")
    if any(rule is drop and rule.adapt for rule in chosen):
        possible = possible | {"critical"}  # for a large token
    if chosen and receiver.severities and possible.isdisjoint(receiver.severities):
        effect = f"none of its rules has that severity, so {receiver.name} gets nothing"
        meant = " or ".join(sorted(own_severities))
        yield Doubt(f"{key}.severities", effect, f"did you mean {meant}?")
    if isinstance(receiver, PagerDutySettings) and "info" in receiver.severities:
        effect = "with info, what is usual for this market opens incidents that never close"
        yield Doubt(f"{key}.severities", effect, "send info to a chat instead")


def _names(key: str, receiver: AlertReceiver, settings: Settings) -> Iterator[Doubt]:
    """Its `dexes`, `tokens` and `portfolios`, against what is watched."""
    yield from about_places(key, receiver.dexes, receiver.tokens, settings)
    for name in filter(None, map(portfolio_of, receiver.dexes)):
        yield Doubt(f"{key}.dexes", f"{name} is no dex", f"write portfolios: [{name}]")
    for name in receiver.portfolios:
        yield from unknown_portfolio(f"{key}.portfolios", name, settings)


def _destination(key: str, receiver: AlertReceiver) -> Iterator[Doubt]:
    """A URL or a key that does not fit the receiver's type. Discord takes Slack's format at URLs ending in /slack."""
    urls = receiver.url if isinstance(receiver, AlertmanagerSettings) else (receiver.url,)
    for url in (URL(each.get_secret_value()) for each in urls):
        meant = _TYPE_OF_HOST.get(url.host or "", receiver.type)
        speaks_slack = meant == "discord" and url.name == "slack" and receiver.type == "slack"
        if meant != receiver.type and not speaks_slack:
            yield Doubt(f"{key}.type", "its url belongs to another kind of service", f"did you mean {meant}?")
    if isinstance(receiver, PagerDutySettings) and len(receiver.routing_key) != PAGERDUTY_KEY_LENGTH:
        effect = f"an integration key has {PAGERDUTY_KEY_LENGTH} characters, and this has not"
        yield Doubt(f"{key}.routing_key", effect, "copy the Events API v2 key, not an API token")


def _twins(alerted: dict[str, AlertReceiver]) -> Iterator[Doubt]:
    """Receivers that differ only in name, as after copying one and not editing it."""
    first_names: dict[str, str] = {}  # by the fingerprint of all other settings
    for key, receiver in alerted.items():
        nameless = receiver.model_copy(update={"name": ""})
        first = first_names.setdefault(nameless.fingerprint, receiver.name)
        if first != receiver.name:
            yield Doubt(key, f"it differs from {first} only in name, so each message comes twice", "check its url")


def _unheard(settings: Settings, alerted: list[AlertReceiver], rules: dict[str, Rule]) -> Iterator[Doubt]:
    """Some alerts reach a receiver, but the ones that matter most do not."""
    heard = {name: rule for name, rule in rules.items() if any(each.wants(name, rule.severity) for each in alerted)}
    if not heard:
        return
    misses_critical = _has_critical(rules) and not _has_critical(heard)
    picks_rules = any(receiver.rules for receiver in alerted)  # then leaving some out is surely meant
    has_heartbeat = len(alerted) < len(settings.receivers)
    if misses_critical and not picks_rules:
        yield Doubt("receivers", "none takes critical alerts", "severities is a list, not a minimum, so add critical")
    elif "MonitorBlind" not in heard and not has_heartbeat:
        effect = "none hears of MonitorBlind, so an outage would pass for a calm market"
        yield Doubt("receivers", effect, "send that rule to one, or add a heartbeat")


def _unheard_portfolios(settings: Settings, alerted: list[AlertReceiver], rules: dict[str, Rule]) -> Iterator[Doubt]:
    own = {name: rule for name, rule in rules.items() if RULES[name].of_portfolios}
    takers = [each for each in alerted if any(each.wants(name, rule.severity) for name, rule in own.items())]
    for portfolio in settings.portfolios if own and alerted else ():
        if not any(portfolio.name in each.portfolios or not each.is_a_desk for each in takers):
            effect = f"none hears of the exit cost of {portfolio.name}"
            yield Doubt("receivers", effect, "check their portfolios, rules and severities")


def _has_critical(rules: dict[str, Rule]) -> bool:
    return any(rule.severity == "critical" for rule in rules.values())
