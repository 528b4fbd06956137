"""What a running daemon serves over HTTP."""

import json

from prometheus_client.parser import text_string_to_metric_families

from tests.promises.keys import keys_of

PAGES = ["/", "/metrics", "/-/healthy", "/-/ready", "/docs/alerts.md"]
# Each request gives only what its route requires.
REQUESTS = [
    "snapshot",
    "tokens/BTC",
    "history",
    "history?token=BTC",
    "incidents",
    "alerts",
    "status",
    "what-if/slippage?token=BTC&size=1M",
    "what-if/headline",
    "what-if/liquidations",
    "tokens/NO-SUCH-TOKEN",
    "what-if/slippage",
    "no-such-route",
]
# A route cannot be asked for its parameters, so a new one goes here with a good value, to be tried.
PARAMETERS = {
    "history": {
        "dex": "main",
        "token": "BTC",
        "side": "ask",
        "start": "2026-09-21",
        "end": "2026-09-22",
        "window": "1h",
        "step": "5m",
    },
    "what-if/slippage": {"token": "BTC", "size": "1M", "side": "ask"},
    "what-if/headline": {"dex": "main", "alpha": "90%", "beta": "0.2"},
    "what-if/liquidations": {"dex": "main", "token": "BTC", "move": "8%"},
}
# The values of these labels come from the market, the settings or the build. Those of all others are promised.
OPEN_LABELS = {"token", "receiver", "version", "python"}


async def pages(daemon):
    return {f"route {path} answers {(await daemon.get(path))[0]}" for path in PAGES}


async def replies(daemon):
    lines = set()
    for request in REQUESTS:
        status, text = await daemon.get(f"/api/v1/{request}")
        subject = f"route /api/v1/{request} answers {status}"
        lines.add(subject)
        if text.startswith("{"):
            lines.update(keys_of(f"{subject} with", json.loads(text), fixed={"state"}))
    return lines


async def parameters(daemon):
    """A parameter counts if a good value is served and a bad one is refused, which shows that it is read."""
    lines = set()
    for route, good in PARAMETERS.items():
        path = f"/api/v1/{route}"
        for name in good:
            others = good if route == "what-if/slippage" else {}
            served, _ = await daemon.get(path, params=others | {name: good[name]})
            refused, _ = await daemon.get(path, params=others | {name: "nonsense"})
            if served == 200 and refused in (400, 404):
                lines.add(f"route {path} takes {name}")
    return lines


async def metrics(daemon):
    _, text = await daemon.get("/metrics")
    lines = set()
    for family in text_string_to_metric_families(text):
        name = f"{family.name}_total" if family.type == "counter" else family.name
        lines.add(f"metric {name} is a {family.type}")
        for sample in family.samples:
            lines.add(f"metric {name} has a value")
            for label, value in sample.labels.items():
                lines.add(f"metric {name} label {label}")
                if label not in OPEN_LABELS:
                    lines.add(f"metric {name} label {label} = {value}")
    return lines
