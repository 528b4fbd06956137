"""Where notifications go. A URL is a secret here, because chat services put the credential in it."""

import base64
import binascii
import hashlib
import json
import re
from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, Literal, Protocol, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from sar_monitor.config.alerts import RuleNames, Severity
from sar_monitor.config.section import Section
from sar_monitor.config.units import Names, OneOrMore, PositiveDuration, SecretUrl


def _matching(pattern: str, problem: str) -> Callable[[SecretStr], SecretStr]:
    def check(value: SecretStr) -> SecretStr:
        if not re.fullmatch(pattern, value.get_secret_value(), re.ASCII):
            raise ValueError(problem)
        return value

    return check


def _signing_key(secret: SecretStr) -> bytes:
    try:
        key = base64.b64decode(secret.get_secret_value().removeprefix("whsec_"), validate=True)
    except (binascii.Error, ValueError):
        key = b""
    if len(key) < 24:
        raise ValueError(
            "not whsec_ and 24 or more bytes in base64; make one with: echo whsec_$(openssl rand -base64 32)"
        )
    return key


def _usable_for_signing(secret: SecretStr) -> SecretStr:
    _signing_key(secret)
    return secret


class _Page(Protocol):
    @property
    def rule(self) -> str: ...
    @property
    def severity(self) -> str: ...


class _Notification(_Page, Protocol):
    @property
    def standing(self) -> bool: ...
    @property
    def covered_by(self) -> Sequence[_Page]: ...


class _Named(Section):
    name: str = Field(min_length=1)


class _Filtered(_Named):
    """A receiver of alerts, which may choose among them."""

    read_by_people: ClassVar[bool] = True

    severities: Annotated[tuple[Severity, ...], OneOrMore] = ()
    rules: RuleNames = ()
    dexes: Names = ()
    tokens: Names = ()
    portfolios: Names = ()

    @property
    def is_a_desk(self) -> bool:
        """Whether it hears only of its own tokens and portfolios, beside the whole market."""
        return bool(self.tokens or self.portfolios)

    @property
    def fingerprint(self) -> str:
        """A short hash that changes with any of the receiver's settings. It is too short to give a secret away."""
        text = json.dumps(self.model_dump(exclude_defaults=True), sort_keys=True, default=SecretStr.get_secret_value)
        return hashlib.sha256(text.encode()).hexdigest()[:6]

    def takes(self, notification: _Notification) -> bool:
        """Whether the receiver is sent a notification. People are spared one that another page of theirs covers."""
        if self.read_by_people and any(self.wants(cover.rule, cover.severity) for cover in notification.covered_by):
            return False
        return self.wants(notification.rule, notification.severity, standing=notification.standing)

    def wants(self, rule: str, severity: str, *, standing: bool = False) -> bool:
        """Whether an alert passes the receiver's `rules` and `severities`.

        Chat and pagers get standing alerts only if they ask for `info`. Programs get them by default, or they
        would think that an alert which has turned standing had ended.
        """
        if self.rules and rule not in self.rules:
            return False
        if self.severities:
            return severity in self.severities
        return not (standing and self.read_by_people)


_HeaderValue = Annotated[SecretStr, AfterValidator(_matching(r"[ -~]+", "not one line of ASCII; check it"))]
_BotToken = Annotated[SecretStr, AfterValidator(_matching(r"[\w:-]+", "not a bot token; copy it from BotFather"))]


class _WithHeaders(_Filtered):
    read_by_people: ClassVar[bool] = False

    headers: dict[str, _HeaderValue] = Field(default_factory=dict)

    @property
    def plain_headers(self) -> dict[str, str]:
        return {name: value.get_secret_value() for name, value in self.headers.items()}


class WebhookSettings(_WithHeaders):
    type: Literal["webhook"]
    url: SecretUrl
    secret: Annotated[SecretStr, AfterValidator(_usable_for_signing)] | None = None

    @property
    def signing_key(self) -> bytes | None:
        return None if self.secret is None else _signing_key(self.secret)


class AlertmanagerSettings(_WithHeaders):
    type: Literal["alertmanager"]
    url: Annotated[tuple[SecretUrl, ...], OneOrMore] = Field(min_length=1)  # every instance, never a load balancer
    # Alertmanager resolves an alert that is not refreshed, so a short time would turn a dead daemon into a recovery.
    expires_after: Annotated[PositiveDuration, Field(ge=120)] = 86_400.0


class PagerDutySettings(_Filtered):
    type: Literal["pagerduty"]
    url: SecretUrl = SecretStr("https://events.pagerduty.com/v2/enqueue")
    routing_key: Annotated[SecretStr, AfterValidator(_matching(r"\S+", "not a key; copy the integration key"))]


class SlackSettings(_Filtered):
    type: Literal["slack"]
    url: SecretUrl


class DiscordSettings(_Filtered):
    type: Literal["discord"]
    url: SecretUrl


class TelegramSettings(_Filtered):
    type: Literal["telegram"]
    url: SecretUrl = SecretStr("https://api.telegram.org")
    token: _BotToken | None = None
    chat_id: Annotated[str, Field(coerce_numbers_to_str=True)]
    thread_id: int | None = None

    @model_validator(mode="after")
    def _has_token(self) -> Self:
        if self.token is None and "/bot" not in self.url.get_secret_value():
            raise ValueError("there is no bot token; add token")
        return self


class HeartbeatSettings(_Named):
    type: Literal["heartbeat"]
    url: SecretUrl
    every: PositiveDuration = 60.0


AlertReceiver = (
    WebhookSettings | AlertmanagerSettings | PagerDutySettings | SlackSettings | DiscordSettings | TelegramSettings
)
Receiver = AlertReceiver | HeartbeatSettings
RECEIVER_TYPES = {get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(Receiver)}


def _distinct(receivers: tuple[Receiver, ...]) -> tuple[Receiver, ...]:
    names = [receiver.name for receiver in receivers]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ValueError(f"two receivers have one name; rename one {repeated[0]}")
    return receivers


def _type_in_any_case(given: object) -> object:
    """So that it can be written as its makers do, like PagerDuty."""
    if isinstance(given, dict) and isinstance(given.get("type"), str):
        return given | {"type": given["type"].strip().lower()}
    return given


_AnyReceiver = Annotated[Receiver, Field(discriminator="type"), BeforeValidator(_type_in_any_case)]
Receivers = Annotated[tuple[_AnyReceiver, ...], AfterValidator(_distinct)]
