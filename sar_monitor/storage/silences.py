"""The silences made on the command line: a small file in the data folder, which the daemon only reads."""

import asyncio
import fcntl
import os
import secrets
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec

from sar_monitor.clock import rfc3339
from sar_monitor.config import AlertSettings, Settings, Silence
from sar_monitor.logs import log
from sar_monitor.threads import if_slow, on_own_thread

FILE_NAME = "silences.json"
FORMAT = 1
READ_EVERY = 2.0
PATIENCE = 3.0  # seconds after which a read is said to hang


class SilenceFileError(Exception):
    """The file cannot be read or written. The message says why, and what to do."""


class _Format(msgspec.Struct):
    format: int


class _Contents(_Format):
    silences: dict[str, dict[str, object]]  # by id, each with the keys that it would have in the settings


class SilenceFile:
    """It is replaced whole, so a reader needs no lock."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / FILE_NAME

    def read(self) -> dict[str, Silence]:
        """By id, with any that have ended since the last change."""
        try:
            if self.path.exists() and not self.path.is_file():
                raise SilenceFileError(f"{self.path} is not a plain file; delete it")
            return self._decode(self.path.read_bytes())
        except FileNotFoundError:
            return {}
        except OSError as error:
            raise SilenceFileError(f"{self.path} cannot be read: {error.strerror}") from None

    def add(self, silence: Silence, wall: float) -> str:
        """Gives its id."""
        name = secrets.token_hex(4)
        with self._changing(wall) as silences:
            silences[name] = silence
        return name

    def expire(self, name: str, wall: float) -> None:
        with self._changing(wall) as silences:
            silences.pop(name, None)

    def _decode(self, text: bytes) -> dict[str, Silence]:
        try:
            found = msgspec.json.decode(text, type=_Format).format
            if found != FORMAT:
                raise SilenceFileError(f"{self.path} has format {found}, not {FORMAT}; upgrade, or delete it")
            contents = msgspec.json.decode(text, type=_Contents)
            return {name: Silence.model_validate(keys) for name, keys in contents.silences.items()}
        except (msgspec.DecodeError, ValueError, RecursionError):
            raise SilenceFileError(f"{self.path} is damaged; delete it, and add its silences again") from None

    @contextmanager
    def _changing(self, wall: float) -> Iterator[dict[str, Silence]]:
        """The silences that have not ended, to be changed in place by one writer at a time."""
        try:
            _make_folder(self.folder)
            # The lock is on the folder, because a lock file would belong to whichever user came first.
            folder = os.open(self.folder, os.O_RDONLY | os.O_DIRECTORY)
            try:
                fcntl.flock(folder, fcntl.LOCK_EX)
                silences = {name: each for name, each in self.read().items() if each.until > wall}
                yield silences
                self._write(silences)
                os.fsync(folder)
            finally:
                os.close(folder)
        except OSError as error:
            fix = "; run this as the daemon's user, or as root" if isinstance(error, PermissionError) else ""
            raise SilenceFileError(f"{self.path} cannot be written: {error.strerror}{fix}") from None

    def _write(self, silences: dict[str, Silence]) -> None:
        written = {
            name: each.model_dump(exclude_defaults=True) | {"until": rfc3339(each.until)}
            for name, each in silences.items()
        }
        descriptor, name = tempfile.mkstemp(dir=self.folder, prefix=f".{FILE_NAME}.")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as file:
                os.fchmod(descriptor, 0o644)  # whatever the umask, a daemon that is another user must read it
                file.write(msgspec.json.format(msgspec.json.encode(_Contents(FORMAT, written))) + b"\n")
                file.flush()
                os.fsync(descriptor)
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)


def _make_folder(folder: Path) -> None:
    """A folder that root makes goes to its parent's owner, or else the daemon could not keep its history there."""
    if folder.exists():
        return
    _make_folder(folder.parent)
    with suppress(FileExistsError):
        folder.mkdir()
        if os.geteuid() == 0:
            parent = folder.parent.stat()
            os.chown(folder, parent.st_uid, parent.st_gid, follow_symlinks=False)


class SilenceFollower:
    """Keeps the last silences that could be read, and calls `changed` when they change."""

    def __init__(self, folder: Path, changed: Callable[[], None]) -> None:
        self._file, self._changed = SilenceFile(folder), changed
        self._silences: dict[str, Silence] = {}
        self._problem = ""

    async def run(self) -> None:
        """Until cancelled."""
        while True:
            await asyncio.sleep(READ_EVERY)
            await self.refresh()

    async def refresh(self) -> None:
        try:
            with if_slow(PATIENCE, lambda: self._complain(f"{self._file.path} was not read in {PATIENCE:g} s")):
                silences = await on_own_thread(self._file.read)
        except (SilenceFileError, OSError) as error:
            self._complain(str(error))
            return
        self._problem = ""
        if silences != self._silences:
            self._silences = silences
            log.info("the silences have changed", ids=list(silences))
            self._changed()

    def _complain(self, problem: str) -> None:
        if problem != self._problem:
            log.error("the silences were not read; the last good ones still hold", error=problem)
        self._problem = problem

    def laid_over(self, settings: Settings) -> Settings:
        """The settings, with these silences after their own."""
        if not self._silences:
            return settings
        # Built from the fields, since a copy would keep whatever the old section has cached.
        fields = {name: getattr(settings.alerts, name) for name in AlertSettings.model_fields}
        fields["silences"] = (*settings.alerts.silences, *self._silences.values())
        alerts = AlertSettings.model_construct(settings.alerts.model_fields_set, **fields)
        return settings.model_copy(update={"alerts": alerts})
