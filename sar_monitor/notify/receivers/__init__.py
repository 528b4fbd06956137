"""One module a protocol. Each turns a notification into a request, and does no I/O."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial

from msgspec.structs import replace

from sar_monitor import config
from sar_monitor.alerts import Notification
from sar_monitor.notify import incidents
from sar_monitor.notify.attempt import Request
from sar_monitor.notify.receivers import alertmanager, discord, pagerduty, slack, telegram, webhook


@dataclass(frozen=True)
class Route:
    """One place to deliver to. A receiver has one, or one for each Alertmanager instance."""

    name: str
    request: Callable[[Notification, float], Request]  # given the system time of the attempt
    pace: float = 0.0  # seconds to leave between requests
    refresh: float | None = None  # how often it must hear again of what is firing
    incident_request: Callable[[str, Notification, float], Request] | None = None  # for one incident, given its key
    subject: Callable[[Notification], Hashable] | None = None  # the same for all that it takes for one alert
    is_chat: bool = False


def routes(receiver: config.AlertReceiver, external_url: str) -> list[Route]:
    match receiver:
        case config.WebhookSettings():
            return [Route(receiver.name, partial(webhook.request, receiver, external_url), subject=webhook.group_key)]
        case config.AlertmanagerSettings():
            return [
                Route(
                    f"{receiver.name}#{number}" if number > 1 else receiver.name,
                    alertmanager.Instance(receiver, url.get_secret_value(), external_url).request,
                    refresh=alertmanager.REFRESH,
                )
                for number, url in enumerate(receiver.url, start=1)
            ]
        case config.PagerDutySettings():
            whole = partial(pagerduty.request, receiver, external_url)
            part = partial(pagerduty.incident_request, receiver, external_url)
            return [Route(receiver.name, whole, pagerduty.PACE, incident_request=part, subject=incidents.subject)]
        case config.SlackSettings():
            return [_chat(receiver.name, partial(slack.request, receiver), slack.PACE)]
        case config.DiscordSettings():
            return [_chat(receiver.name, partial(discord.request, receiver, external_url), discord.PACE)]
        case config.TelegramSettings():
            return [_chat(receiver.name, telegram.Chat(receiver).request, telegram.PACE)]


def _chat(name: str, request: Callable[[Notification, float], Request], pace: float) -> Route:
    def subject(notification: Notification) -> str:
        """A reader takes every halving for the same alert."""
        return webhook.group_key(replace(notification, extra_labels={}))

    return Route(name, request, pace, subject=subject, is_chat=True)
