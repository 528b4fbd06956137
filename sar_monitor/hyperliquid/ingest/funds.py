"""The HLP vault's value, and each dex's backstop. A value that has leapt is confirmed by the next reply."""

from sar_monitor.hyperliquid import wire
from sar_monitor.hyperliquid.accounts import backstop
from sar_monitor.hyperliquid.ingest.plausibility import leaps
from sar_monitor.hyperliquid.wire import Dropped
from sar_monitor.market import Dex, Fund, TakenOver

LEAP = 1.5
NEWER_STANDS_FOR = 600.0  # no longer, so that one wrong time cannot shut out every later value


class Funds:
    def __init__(self, *, confirming: bool) -> None:
        self._confirming = confirming
        self._last_claims: dict[str, float] = {}  # what each account was last said to be worth
        self._vault_time = 0  # the exchange's, of the value that is held

    def take_vault(self, main: Dex, vault: wire.Vault, now: float) -> None:
        day = dict(vault.portfolio).get("day")
        time, usd = day.account_value_history[-1] if day and day.account_value_history else (0, 0.0)
        if not usd:
            raise Dropped("invalid", "the vault has no value for today")
        if time < self._vault_time and main.fund and now - main.fund.received <= NEWER_STANDS_FOR:
            raise Dropped("older", "the vault's value is older than the last one")
        self._confirm(wire.HLP, main.fund, usd)
        main.fund, self._vault_time = Fund(usd, now), time

    def take_backstop(self, dex: Dex, account: str, state: wire.AccountState, now: float) -> None:
        """The positions wait for no confirmation: a takeover is just when the capital leaps."""
        coins = {each.position.coin: each.position.szi for each in state.asset_positions}
        dex.taken_over[account], dex.backstop_accounts = TakenOver(coins, now), backstop.accounts_of(dex.name)
        usd = max(0.0, (state.margin_summary or state.cross_margin_summary).account_value)
        self._confirm(account, dex.backstop.get(account), usd)
        dex.backstop[account] = Fund(usd, now)

    def _confirm(self, account: str, held: Fund | None, usd: float) -> None:
        claimed, self._last_claims[account] = self._last_claims.get(account, 0.0), usd
        if self._confirming and held and leaps(usd, held.usd, LEAP) and leaps(usd, claimed, LEAP):
            raise Dropped("implausible", f"the value of {account} has leapt")
