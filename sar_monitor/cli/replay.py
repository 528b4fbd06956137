import gc
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO

import click
import msgspec

from sar_monitor import logs
from sar_monitor.alerts import Notification
from sar_monitor.cli.common import NODE, RECEIVERS, config_option, is_simulated, load_settings, mark_simulated
from sar_monitor.cli.history import explained, need_research, progress_bar
from sar_monitor.cli.tables import in_brief
from sar_monitor.clock import rfc3339
from sar_monitor.config import Settings
from sar_monitor.notify import heading
from sar_monitor.notify.receivers import webhook
from sar_monitor.research import ResearchError, archives
from sar_monitor.research.reach import Reach
from sar_monitor.research.replay import Moment, Progress, replay_recordings
from sar_monitor.storage import FILE_NAME, Database, recording
from sar_monitor.web import views

Reader = Callable[[list[Path], Settings, Progress], Iterator[Moment]]


@click.command("replay")
@click.argument("path", type=click.Path(exists=True, path_type=Path))
@config_option
@click.option("--json", "as_json", is_flag=True, help="Print each evaluation, shaped like /api/v1/snapshot.")
@click.option("--history", type=click.Path(file_okay=False, path_type=Path), help="Write a new history database here.")
@click.option(
    "--notifications",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write each notification to this file, as a line of JSON.",
)
def command(
    path: Path, config_path: Path | None, as_json: bool, history: Path | None, notifications: Path | None
) -> None:
    """Run PATH through the same evaluation and rules, and print the alerts that would have been sent.

    PATH is a file or a folder of recordings, of Hyperliquid's S3 archive, or of raw Tardis lines. Nothing is sent.
    """
    logs.configure("warning")
    settings = load_settings(config_path, without=[RECEIVERS, NODE])
    if history and (history / FILE_NAME).exists():
        raise click.BadParameter("it already holds a database; choose a new folder", param_hint="--history")
    gc.freeze()  # the modules, which full collections would otherwise walk again and again
    reach, counts = Reach(settings.risk), Counter[str]()
    with explained(), progress_bar() as bar, ExitStack() as stack:
        reader, files = _find(path)
        output = stack.enter_context(_create(notifications, files)) if notifications else None
        task = bar.add_task("Replaying", total=sum(file.stat().st_size for file in files))
        database = None  # opened when there is first something to write
        for step, wall in reader(files, settings, lambda size: bar.advance(task, size)):
            counts.update(evaluations=1, headlines=step.report.has_headline, notifications=len(step.notifications))
            if as_json:
                click.echo(msgspec.json.encode(views.snapshot(step, wall)).decode())
            for notification in step.notifications:
                click.echo(_line(notification), err=as_json)
                if output:
                    output.write(_json_line(notification, settings))
            if reader is not replay_recordings:  # only the archives' books are too shallow
                for dex in step.report.dexes.values():
                    reach.observe(dex)
            if history and (step.history or step.extremes or step.incidents):
                history.mkdir(parents=True, exist_ok=True)
                database = database or stack.enter_context(closing(Database.open(history)))
                database.write(step.history, extremes=step.extremes, incidents=step.incidents)
    storage_folder = files[0].resolve().parent.parent  # if they are recordings, they lie in a folder within it
    if history and history.exists() and is_simulated(storage_folder):
        mark_simulated(history)
    totals = "{evaluations} evaluations, {headlines} with a headline; {notifications} notifications.".format_map(counts)
    click.echo("\n".join([totals, *reach.advice()]), err=as_json)


def _find(path: Path) -> tuple[Reader, list[Path]]:
    """The files to replay, and the reader for their kind, judged by their names."""
    files = sorted(each for each in path.rglob("*") if each.is_file()) if path.is_dir() else [path]
    recordings = [each for each in files if each.name.endswith(recording.SUFFIX)]
    if recordings:
        return replay_recordings, sorted(recordings, key=lambda each: each.name)
    archive = [each for each in files if each.suffix == ".lz4"]
    if archive:
        need_research("reading the S3 archive", "lz4")
        return archives.replay_s3, archive
    if not files:
        raise ResearchError(f"{path} is empty")
    if any(each.suffix == ".zst" for each in files):
        need_research("reading .zst files", "pyarrow")
    return archives.replay_tardis, files


def _create(path: Path, inputs: list[Path]) -> BinaryIO:
    """Open the file for notifications, unless that would overwrite what is being replayed."""
    if path.exists() and any(path.samefile(each) for each in inputs):
        raise click.BadParameter("it is being replayed; choose another file", param_hint="--notifications")
    try:
        return path.open("wb")
    except OSError as error:
        raise click.BadParameter(f"it cannot be written ({error.strerror})", param_hint="--notifications") from None


def _json_line(notification: Notification, settings: Settings) -> bytes:
    payload = webhook.payload(notification, "replay", (settings.http.external_url or "").rstrip("/"))
    line = {"time": rfc3339(notification.time), "reason": notification.reason, "payload": payload}
    return msgspec.json.encode(line) + b"\n"


def _line(notification: Notification) -> str:
    """It says "resolved" only of an all-clear, and names the page that covers an alert."""
    what, remarks = heading(notification).lower(), []
    if what != notification.status:
        what, remarks = "ended", [what]  # one word, so that the columns stay in place
    elif notification.firing and notification.reason != "first":
        what = notification.reason
    remarks += [f"covered by {cover.rule}" for cover in notification.covered_by[:1]]
    aside = f" ({'; '.join(remarks)})" if remarks else ""
    lead = f"{rfc3339(notification.time)[:19]}Z  {what:<8}  {notification.severity:<8}"
    return f"{lead}  {notification.rule} on {notification.dex}{aside}: {in_brief(notification)}"
