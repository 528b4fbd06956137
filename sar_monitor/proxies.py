"""Which proxy the environment names for a URL. Every request and socket asks here, and no library decides for itself.

The variables are read as curl reads them. docs/internals/feed.md lists the few differences.
"""

import ipaddress
import netrc
import os
from dataclasses import dataclass, field
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import SplitResult, quote, unquote, urlsplit

from aiohttp import ClientHttpProxyError

from sar_monitor.logs import log
from sar_monitor.threads import Latest

# By the URL's scheme, in order of precedence.
_VARIABLES = {
    "http": ("http_proxy", "all_proxy"),
    "https": ("https_proxy", "all_proxy"),
    "ws": ("ws_proxy", "socks_proxy", "https_proxy", "http_proxy", "all_proxy"),
    "wss": ("wss_proxy", "socks_proxy", "https_proxy", "all_proxy"),
}
_WEB_PORTS = {"http": 80, "ws": 80, "https": 443, "wss": 443}
_SOCKS = ("socks4", "socks4a", "socks5", "socks5h")
_PROXY_PORT = 1080

Address = ipaddress.IPv4Address | ipaddress.IPv6Address


class UnusableProxy(OSError):
    """The environment names a proxy that cannot be used. The text is safe to show."""


@dataclass(frozen=True)
class Proxy:
    variable: str
    scheme: str
    host: str
    port: int
    login: tuple[str, str] | None = field(repr=False)

    @property
    def url(self) -> str:
        """For a library to connect with. It holds the password."""
        if self.login is None:
            return f"{self.scheme}://{self._address}"
        user, password = (quote(part, safe="") for part in self.login)
        return f"{self.scheme}://{user}:{password}@{self._address}"

    @property
    def _address(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def __str__(self) -> str:
        """Safe to show. It leaves out the user's name as well as the password, as that is often a token."""
        return f"the proxy {self.scheme}://{self._address} ({self.variable})"


def proxy_for(url: str) -> Proxy | None:
    """The proxy to use for a URL, or None to connect directly. Raises `UnusableProxy`."""
    target = urlsplit(url)
    setting = _first_set(_VARIABLES.get(target.scheme, ()))
    if setting is None or _is_exempt(target.hostname or "", target.port or _WEB_PORTS[target.scheme]):
        return None
    variable, value = setting
    try:
        proxy = _parse(variable, value)
        _check_support(proxy, target.scheme)
    except UnusableProxy as problem:
        if variable.lower() != "all_proxy":
            raise
        # Desktops set this one to a SOCKS proxy for every program. That must not stop the pages.
        _warn_once(str(problem))
        return None
    return proxy


def naming(proxy: Proxy | None, error: str) -> str:
    """An error, with the proxy that it may have come from."""
    return f"{error}, through {proxy}" if proxy else error


def describe_request_failure(failure: Exception) -> str:
    """Why a request failed, in safe words. A library's own text can quote a key or a password."""
    if isinstance(failure, UnusableProxy):
        return str(failure)
    if isinstance(failure, ClientHttpProxyError):
        return f"HTTP {failure.status}"
    return type(failure).__name__


def netrc_login(host: str) -> tuple[str, str] | None:
    """The user's name and password for a host, from the file that NETRC names or from ~/.netrc."""
    logins = _netrc.get()
    entry = logins.authenticators(host) if logins else None
    if entry is None:
        return None
    user, account, password = entry
    return user or account or "", password or ""


def _read_netrc() -> netrc.netrc | None:
    try:
        path = Path(os.environ.get("NETRC") or Path.home() / ".netrc")
        return netrc.netrc(path) if path.is_file() else None
    except (OSError, RuntimeError, ValueError, netrc.NetrcParseError):
        return None


_netrc = Latest(_read_netrc, patience=0.5)  # a home folder can be on a mount that hangs


def _first_set(variables: tuple[str, ...]) -> tuple[str, str] | None:
    """The first of the variables that has a value: its name as the user spelled it, and that value."""
    for variable in variables:
        spellings = [name for name in os.environ if name.lower() == variable]
        name = variable if variable in spellings else min(spellings, default=variable)
        value = os.environ.get(name, "").strip()
        if value:
            return name, value
    return None


def _parse(variable: str, value: str) -> Proxy:
    has_scheme = "://" in value
    try:
        parts = urlsplit(value if has_scheme else f"http://{value}")
        host, port = (parts.hostname or "").encode("idna").decode(), parts.port
    except ValueError:
        raise _unreadable(variable) from None
    # A slash in the password ends the address early, and what is left in its place is part of the login.
    cut_short = "@" in parts.path + parts.query + parts.fragment
    if cut_short or not host or " " in host or not host.isprintable() or port == 0:
        raise _unreadable(variable)
    if parts.scheme not in ("http", "https", *_SOCKS):
        raise _unreadable(variable)

    scheme = "socks5h" if variable.lower() == "socks_proxy" and parts.scheme == "http" else parts.scheme
    default_port = _WEB_PORTS.get(scheme, _PROXY_PORT) if has_scheme else _PROXY_PORT
    return Proxy(variable, scheme, host, port or default_port, _login(parts, host))


def _login(parts: SplitResult, host: str) -> tuple[str, str] | None:
    if parts.username is None:
        return netrc_login(host)
    return unquote(parts.username), unquote(parts.password or "")


def _unreadable(variable: str) -> UnusableProxy:
    """The value is not quoted: there is no telling which part of it is the password."""
    return UnusableProxy(
        f"{variable} is not a proxy's address; write [http://][user:password@]host[:port], "
        "with any punctuation in the password percent-encoded"
    )


def _check_support(proxy: Proxy, scheme: str) -> None:
    if proxy.scheme not in _SOCKS:
        return
    if scheme in ("http", "https"):
        raise UnusableProxy(f"{proxy} is SOCKS, which cannot carry requests; set {scheme}_proxy to an HTTP proxy")
    if find_spec("python_socks") is None:
        raise UnusableProxy(f"{proxy} is SOCKS; install python-socks[asyncio], or set {scheme}_proxy to an HTTP proxy")


@cache
def _warn_once(problem: str) -> None:
    log.warning("a proxy cannot be used; connecting directly", problem=problem)


def _is_exempt(host: str, port: int) -> bool:
    """Whether `no_proxy` lists this host.

    Loopback is always exempt: the demo's exchange, a local node and a local Alertmanager are out of a proxy's reach.
    """
    host = host.rstrip(".")
    address = _as_address(host)
    if address and address.is_loopback:
        return True
    listed = os.environ.get("no_proxy") or os.environ.get("NO_PROXY", "")
    if listed.strip() == "*":
        return True
    entries = ["localhost", *listed.lower().replace(",", " ").split()]
    entries = [entry.removesuffix(f":{port}") if _may_have_port(entry) else entry for entry in entries]
    if address:
        return any(_in_network(address, entry) for entry in entries)
    return any(f".{host}".endswith(f".{entry.strip('.')}") for entry in entries)


def _may_have_port(entry: str) -> bool:
    """Whether an entry may end in a port. The last group of a bare IPv6 address only looks like one."""
    return entry.count(":") == 1 or "]:" in entry


def _as_address(host: str) -> Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def _in_network(address: Address, entry: str) -> bool:
    try:
        return address in ipaddress.ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return False
