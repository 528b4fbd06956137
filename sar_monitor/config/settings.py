"""Every setting and its default. config.yaml says what each one means."""

import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, PlainValidator, SecretStr, field_validator

from sar_monitor.config import units
from sar_monitor.config.alerts import AlertSettings
from sar_monitor.config.portfolios import Accounts, Portfolios
from sar_monitor.config.receivers import Receivers
from sar_monitor.config.section import Section
from sar_monitor.config.units import (
    AnyCase,
    Names,
    Number,
    OrNone,
    PositiveDuration,
    PositiveMoney,
    PositiveNumber,
    PositiveRatio,
    Ratio,
)

EVERY_DEX = "all"


def _leaderboard(value: object) -> Literal[False] | str:
    text = str(value).strip()
    if text.lower() in ("false", "no", "off", "none"):
        return False
    if text.lower() in ("auto", "true", "yes", "on"):
        return "auto"
    if not units.is_url(text, ("http", "https")):
        raise ValueError("not auto, false or a URL; write one of those")
    return text


class SamplingSettings(Section):
    enabled: bool = True
    makers: Accounts = ()
    accounts: Accounts = ()
    leaderboard: Annotated[Literal[False] | str, PlainValidator(_leaderboard)] = "auto"
    max_accounts: int = Field(500, ge=1, le=10_000)
    expires_after: PositiveDuration = 600.0


class ExchangeSettings(Section):
    ws_url: Annotated[str, units.WebSocket] = "wss://api.hyperliquid.xyz/ws"
    info_url: Annotated[str, units.Http] = "https://api.hyperliquid.xyz/info"
    node_url: Annotated[Annotated[SecretStr, units.WebSocket] | None, OrNone] = None  # providers put a key in it
    node_resync: PositiveDuration = 1_800.0
    dexes: Names = ("main",)
    include: Names = ()
    exclude: Names = ()
    stale_after: PositiveDuration = 30.0
    sampling: SamplingSettings = SamplingSettings()

    @field_validator("dexes")
    @classmethod
    def _some_dex(cls, dexes: tuple[str, ...]) -> tuple[str, ...]:
        if not dexes:
            raise ValueError("there is nothing to watch; write [main]")
        if any(name.lower() == EVERY_DEX for name in dexes):
            return (EVERY_DEX,)
        return tuple(dict.fromkeys(dexes))

    @property
    def every_dex(self) -> bool:
        return self.dexes == (EVERY_DEX,)

    def watches(self, dex: str) -> bool:
        return self.every_dex or dex in self.dexes

    def wants(self, token: str) -> bool:
        return token not in self.exclude and (not self.include or token in self.include)


class HaircutSettings(Section):
    target_providers: PositiveNumber = 15.0
    top_share_threshold: Ratio = 0.25
    provider_sensitivity: Number = 0.5
    dominance_sensitivity: Number = 0.3


class CascadeSettings(Section):
    sensitivity: Number = 0.02
    in_headline: bool = False


class SpoofingSettings(CascadeSettings):
    sensitivity: Number = 0.25


class TokenRisk(Section):
    beta: Annotated[PositiveRatio | None, OrNone] = None
    liquidation_cap: Annotated[PositiveMoney | None, OrNone] = None
    target_providers: Annotated[PositiveNumber | None, OrNone] = None
    max_slippage: Annotated[units.SmallRatio | None, OrNone] = None


Fund = Literal["hlp", "backstop"] | float


def _fund(value: object) -> Fund:
    name = str(value).strip().lower()
    if name == "hlp":
        return "hlp"
    return "backstop" if name == "backstop" else units.money(value)


def _funds(value: object) -> Fund | dict[str, Fund]:
    """One for every dex, or one for each."""
    if not isinstance(value, dict):
        return _fund(value)
    return {str(dex): _fund(own) for dex, own in value.items()}


class RiskSettings(Section):
    alpha: PositiveRatio = 0.95
    beta: PositiveRatio = 0.10
    side: Annotated[Literal["bid", "ask", "worst", "funding"], AnyCase] = "bid"
    horizon: Annotated[PositiveRatio | None, OrNone] = 0.25
    band: units.SmallRatio = 0.01
    liquidation_cap: Annotated[PositiveMoney | None, OrNone] = None
    open_interest: Annotated[Literal["reported", "one_sided"], AnyCase] = "reported"
    min_coverage: Ratio = 0.80
    insurance_fund: Annotated[Fund | dict[str, Fund], PlainValidator(_funds)] = "hlp"
    deficit_multiplier: PositiveNumber = 2.0
    fund_cost_ratio: Annotated[Ratio, Field(lt=1)] = 0.05
    position_cap: bool = False
    min_positions: int = Field(20, ge=1)
    cascade: CascadeSettings = CascadeSettings()
    spoofing: SpoofingSettings = SpoofingSettings()
    haircut: HaircutSettings = HaircutSettings()
    tokens: dict[str, TokenRisk] = Field(default_factory=dict)

    def fund_of(self, dex: str) -> Fund:
        funds = self.insurance_fund
        return funds.get(dex, "hlp") if isinstance(funds, dict) else funds


def _address(listen: str) -> str:
    found = re.fullmatch(r"(\[[0-9a-fA-F:.]+\]|[\w.-]*):(\d{1,5})", listen, re.ASCII)
    if not found or int(found[2]) > 65_535:
        raise ValueError("not an address and port; write it like 127.0.0.1:19660")
    return listen


class HttpSettings(Section):
    listen: Annotated[str, AfterValidator(_address)] = "127.0.0.1:19660"
    external_url: Annotated[Annotated[str, units.Http] | None, OrNone] = None

    @property
    def host(self) -> str:
        return self.listen.rpartition(":")[0].strip("[]")

    @property
    def on_every_interface(self) -> bool:
        return self.host in ("", "0.0.0.0", "::")

    @property
    def port(self) -> int:
        return int(self.listen.rpartition(":")[2])


def _expanded(path: Path) -> Path:
    try:
        return path.expanduser()
    except RuntimeError:
        raise ValueError("there is no such home folder; write it like ~/data") from None


def _retention(seconds: float) -> float:
    if seconds < 3_600:
        raise ValueError("under an hour, which would erase the history; write it like 90d")
    return seconds


class StorageSettings(Section):
    path: Annotated[Path, AfterValidator(_expanded)] = Path("data")
    retention: Annotated[units.Duration, AfterValidator(_retention)] = 30 * 86_400.0
    record: bool = False
    record_max_size: units.Size = 20e9
    record_interval: Annotated[PositiveDuration | None, OrNone] = None


class Settings(Section):
    exchange: ExchangeSettings = ExchangeSettings()
    interval: PositiveDuration = 5.0
    risk: RiskSettings = RiskSettings()
    portfolios: Portfolios = ()
    alerts: AlertSettings = AlertSettings()
    receivers: Receivers = ()
    http: HttpSettings = HttpSettings()
    storage: StorageSettings = StorageSettings()

    def for_dex(self, dex: str) -> "Settings":
        """With that dex's fund alone, so that a change to another's leaves its history comparable."""
        if not isinstance(self.risk.insurance_fund, dict):
            return self
        risk = self.risk.model_copy(update={"insurance_fund": self.risk.fund_of(dex)})
        return self.model_copy(update={"risk": risk})

    def reloaded(self, new: "Settings") -> tuple["Settings", list[str]]:
        """The settings to run with after a reload, and the sections whose changes must wait for a restart."""
        kept = {
            "exchange": self.exchange,
            "storage": self.storage,
            "http": new.http.model_copy(update={"listen": self.http.listen}),
        }
        return new.model_copy(update=kept), [name for name, section in kept.items() if section != getattr(new, name)]
