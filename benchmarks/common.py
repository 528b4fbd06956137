import statistics
import time

from sar_monitor.config import Settings
from sar_monitor.hyperliquid import Ingest
from sar_monitor.simulator import transcript

NOW = 1_790_000_000.0


def cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def median_cpu(work, runs=15):
    work()
    return statistics.median(cpu_seconds(work) for _ in range(runs))


def ingested(market, makers=0, **exchange):
    """Settings for a simulated market, and its state."""
    live_dexes = list(dict.fromkeys(token.dex for token in market.tokens.values()))
    settings = Settings.model_validate({"exchange": {"dexes": live_dexes, **exchange}})
    ingest = Ingest(settings.exchange)
    for source, data in transcript(market, NOW, makers=makers):
        ingest.take(source, data, NOW)
    return settings, ingest
