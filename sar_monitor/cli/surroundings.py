"""Guards the daemon against the process state that it inherits: signals, closed descriptors and odd variables.

This runs before the slow imports, so it must make none itself.
"""

import atexit
import os
import signal
import sys
import warnings

from sar_monitor.cli.log_stream import LogStream
from sar_monitor.cli.sighup import hangups

LAST_LINES = 0.5  # seconds that the log's reader is given on the way out


def prepare() -> None:
    hangups.start_hearing()
    if sys.stderr is not sys.__stderr__:
        return  # another program is calling us, and the process is its own
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))  # until the daemon runs, there is nothing to save
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # it stops a background job that writes to its terminal
    _fill_standard_descriptors()
    _stop_waiting_for_the_log()
    _keep_warnings_harmless()
    _drop_unusable_key_log()


def leave_at_once(code: int) -> None:
    """End the process without Python's own ending, which aborts if it kills a thread inside a compiled library."""
    if isinstance(sys.stderr, LogStream):  # or else the process is another program's
        sys.stderr.drain(LAST_LINES)
        os._exit(code)


def _fill_standard_descriptors() -> None:
    """Open /dev/null on any of 0, 1 and 2 that is closed. Otherwise a socket would get it, and the log too."""
    descriptor = os.open(os.devnull, os.O_RDWR)
    while descriptor <= 2:
        descriptor = os.open(os.devnull, os.O_RDWR)
    os.close(descriptor)


def _stop_waiting_for_the_log() -> None:
    stream = LogStream(2, sys.stderr.encoding if sys.stderr else "utf-8")
    sys.stderr = stream
    atexit.register(stream.drain, LAST_LINES)


def _keep_warnings_harmless() -> None:
    """With PYTHONWARNINGS=error, a library's deprecation would end the daemon, perhaps in the middle of a page."""
    if any(action == "error" for action, *_ in warnings.filters):
        warnings.simplefilter("default")


def _drop_unusable_key_log() -> None:
    """Python makes no TLS connection at all if it cannot open the file that SSLKEYLOGFILE names."""
    path = os.environ.get("SSLKEYLOGFILE")
    if not path:
        return
    try:
        os.close(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK, 0o600))
    except OSError:
        del os.environ["SSLKEYLOGFILE"]
