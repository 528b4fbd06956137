"""What a running daemon sends to each type of receiver."""

from aiohttp import web

from tests.promises.keys import keys_of

# Receivers act on the values of these keys, or tell one incident from another by them.
FIXED = {"version", "status", "groupKey", "event_action", "dedup_key", "parse_mode"}
FAILURES = {"refusing": 400, "busy": 503}


def receivers(url):
    """The settings of one receiver of each type, and of two that fail. Each has a path of its own under `url`."""
    extras = {
        "webhook": {"secret": "whsec_" + "A" * 32},
        "alertmanager": {},
        "pagerduty": {"routing_key": "key"},
        "slack": {},
        "discord": {},
        "telegram": {"token": "1:token", "chat_id": 1, "thread_id": 2},
        "heartbeat": {},
    }
    working = [{"name": kind, "type": kind, "url": f"{url}/{kind}", **more} for kind, more in extras.items()]
    failing = [{"name": name, "type": "webhook", "url": f"{url}/{name}"} for name in FAILURES]
    return working + failing


class Inbox:
    """Turns each request into lines."""

    def __init__(self):
        self.lines = set()

    async def handle(self, request):
        kind = request.path.split("/")[1]
        if kind in FAILURES:
            return web.Response(status=FAILURES[kind])
        subject, payload = f"payload {kind}", await request.json()
        self.lines.add(f"{subject} is sent by {request.method} {request.path_qs} as {request.content_type}")
        self.lines.update(f"{subject} header {name}" for name in request.headers if name.startswith("webhook-"))
        self.lines.update(keys_of(subject, payload, FIXED))
        if kind == "webhook":
            for alert in payload["alerts"]:
                self.lines.update(_alert(alert))
        return web.Response()


def _alert(alert):
    subject = f"alert {alert['labels']['alertname']} when {alert['status']}"
    yield from (f"{subject} label {name}" for name in alert["labels"])
    yield from (f"{subject} annotation {name}" for name in alert["annotations"])
