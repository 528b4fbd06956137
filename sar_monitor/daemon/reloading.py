"""Reading the settings again. Whatever the file holds, the old ones run until new ones are known to be good."""

import asyncio
from collections.abc import Awaitable, Callable

from sar_monitor.config import Settings, SettingsError
from sar_monitor.logs import log
from sar_monitor.threads import on_own_thread
from sar_monitor.web import Status

READ_PATIENCE = 10.0  # for the settings and their secret files


class Reloader:
    def __init__(self, settings: Settings, read: Callable[[], Settings], status: Status) -> None:
        self.settings = settings
        self.read, self._status = read, status
        self.asked = asyncio.Event()

    async def run(self, apply: Callable[[Settings], Awaitable[None]]) -> None:
        """Until cancelled."""
        while True:
            await self.asked.wait()
            self.asked.clear()
            try:
                settings, waiting = self.settings.reloaded(await self._reread())
            except Exception as error:  # whatever a file does to the reader, it must not end a working monitor
                why = str(error) if isinstance(error, SettingsError) else type(error).__name__
                log.error("the settings were not reloaded; the old ones still run", error=why)
                self._status.reload_succeeded = False
                continue
            self._note_removed_receivers(settings)
            self.settings = settings
            await apply(settings)
            self._status.reload_succeeded = True
            if waiting:
                log.warning("settings reloaded", need_a_restart=waiting)
            else:
                log.info("settings reloaded")

    async def _reread(self) -> Settings:
        try:
            async with asyncio.timeout(READ_PATIENCE):
                settings = await on_own_thread(self.read)
        except TimeoutError:
            raise SettingsError(f"the file, or one that it names, was not read in {READ_PATIENCE:g} s") from None
        # A file that is cut short is often still valid.
        if self.settings.receivers and "receivers" not in settings.model_fields_set:
            raise SettingsError("the file has no receivers, as if half written; to remove them, write `receivers: []`")
        return settings

    def _note_removed_receivers(self, settings: Settings) -> None:
        kept = {receiver.name for receiver in settings.receivers}
        removed = [receiver.name for receiver in self.settings.receivers if receiver.name not in kept]
        if removed:
            log.warning("the reload removes receivers, with anything still waiting for them", receivers=removed)
