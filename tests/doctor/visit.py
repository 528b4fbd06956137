import json

from sar_monitor.config import ExchangeSettings
from sar_monitor.doctor import diagnose, probe


async def findings(exchange, clock=None, **settings):
    settings = ExchangeSettings(**{"ws_url": exchange.ws_url, "info_url": exchange.info_url} | settings)
    return diagnose(await probe(settings, clock or exchange.clock))


async def failures(exchange, clock=None, **settings):
    return {name: detail for name, passed, detail in await findings(exchange, clock, **settings) if not passed}


def rewrite(exchange, channel, change):
    """Have `change` edit the data of each frame of one channel. If it gives False, a pong is sent instead."""

    def tamper(text):
        if f'"{channel}"' not in text[:40]:
            return text
        frame = json.loads(text)
        return '{"channel":"pong"}' if change(frame["data"]) is False else json.dumps(frame)

    exchange.faults.tamper = tamper
