"""Settings: what they are, how their values may be written, and reading them from a file."""

from sar_monitor.config.alerts import RULE_NAMES, AlertSettings, Silence
from sar_monitor.config.document import SettingsError
from sar_monitor.config.doubts import doubts_about
from sar_monitor.config.loader import load
from sar_monitor.config.portfolios import CostLimit, PortfolioSettings
from sar_monitor.config.receivers import (
    AlertmanagerSettings,
    AlertReceiver,
    DiscordSettings,
    HeartbeatSettings,
    PagerDutySettings,
    Receiver,
    SlackSettings,
    TelegramSettings,
    WebhookSettings,
)
from sar_monitor.config.settings import (
    EVERY_DEX,
    ExchangeSettings,
    HttpSettings,
    RiskSettings,
    SamplingSettings,
    Settings,
    StorageSettings,
)
from sar_monitor.rules import Rule

__all__ = [
    "EVERY_DEX",
    "RULE_NAMES",
    "AlertReceiver",
    "AlertSettings",
    "AlertmanagerSettings",
    "CostLimit",
    "DiscordSettings",
    "ExchangeSettings",
    "HeartbeatSettings",
    "HttpSettings",
    "PagerDutySettings",
    "PortfolioSettings",
    "Receiver",
    "RiskSettings",
    "Rule",
    "SamplingSettings",
    "Settings",
    "SettingsError",
    "Silence",
    "SlackSettings",
    "StorageSettings",
    "TelegramSettings",
    "WebhookSettings",
    "doubts_about",
    "load",
]
