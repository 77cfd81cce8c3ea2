"""Requests to FDSN web services through ObsPy, with the waits and retries that they ask for."""

import http.client
import io
import os
import threading
import time
import urllib.request
import warnings
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

from seisgpu.errors import InputError, SeisgpuError
from seisgpu.io.safe.atomic import PathLike
from seisgpu.io.text import read_text
from seisgpu.progress import log
from seisgpu.version import __version__

USER_VARIABLE, PASSWORD_VARIABLE = "SEISGPU_FDSN_USER", "SEISGPU_FDSN_PASSWORD"
FIRST_WAIT_S = 1.0
_LONGEST_WAIT_S = 900.0
_PATIENCE_WHEN_ASKED = 5  # further tries where a service says that it is busy
_REFUSALS = {
    400: "the service refused the request (400)",
    401: "restricted: it needs credentials (401)",
    403: "restricted: access is denied (403)",
}

Login = tuple[str, str]


class ServiceError(SeisgpuError):
    """A request failed for good. Its text is our own, and never the service's."""

    def __init__(self, reason: str, is_refusal: bool = False) -> None:
        super().__init__(reason)
        self.is_refusal = is_refusal  # the service works, and said no


class TooLarge(ServiceError):
    """The service wants the request in parts."""


def checked_provider(provider: str) -> str:
    """A name or an address as ObsPy takes it. This makes no connection."""
    from obspy.clients.fdsn.header import URL_MAPPINGS

    if "://" in provider:
        parts = urlsplit(provider)
        if parts.scheme not in ("http", "https") or not parts.hostname:
            raise InputError("A provider's address begins with http:// or https:// and a host.")
        return provider.rstrip("/").removesuffix("/fdsnws")
    name = provider.upper()
    # The service was renamed, and ObsPy knows it by one name or the other.
    if name in ("IRIS", "EARTHSCOPE"):
        return "EARTHSCOPE" if "EARTHSCOPE" in URL_MAPPINGS else "IRIS"
    if name not in URL_MAPPINGS:
        raise InputError(
            f"There is no provider {provider}. Give an address, as https://HOST, or one of "
            f"{', '.join(x for x in sorted(URL_MAPPINGS) if '+' not in x)}."
        )
    return name


def read_login(file: PathLike | None) -> Login | None:
    """From a file of USER:PASSWORD, or of those on two lines; or else from the environment."""
    if file is not None:
        text = read_text(os.path.expanduser(file)).strip()
        user, _, password = text.partition("\n" if "\n" in text else ":")
        if not (user.strip() and password.strip()) or "\n" in password:
            raise InputError(f"{file} should hold one line, USER:PASSWORD. Correct it.")
        return user.strip(), password.strip()
    user, password = (os.environ.get(name, "") for name in (USER_VARIABLE, PASSWORD_VARIABLE))
    if bool(user) != bool(password):
        raise InputError(f"Set both {USER_VARIABLE} and {PASSWORD_VARIABLE}, or neither.")
    return (user, password) if user else None


class _LastReply(urllib.request.BaseHandler):
    """Keeps the status and Retry-After, which ObsPy's exceptions leave out."""

    code, retry_after = 0, ""

    def http_response(self, request: Any, response: Any) -> Any:
        self.code, self.retry_after = response.status, response.headers.get("Retry-After", "")
        return response

    https_response = http_response

    def wait_s(self) -> float:
        try:
            if self.retry_after.strip().isdigit():
                return float(self.retry_after)
            return max(0.0, parsedate_to_datetime(self.retry_after).timestamp() - time.time())
        except ValueError:
            return 0.0


class Service:
    """One provider. Threads may share it, and all of them pause when it says that it is busy."""

    def __init__(self, provider: str, login: Login | None, retries: int, timeout_s: float) -> None:
        self.provider, self._login = checked_provider(provider), login
        self._retries, self._timeout_s = retries, timeout_s
        self._own, self._quiet_until = threading.local(), 0.0
        self.stopping = threading.Event()
        self._client()

    def _client(self) -> tuple[Any, _LastReply]:
        """Each thread has its own, as digest authentication keeps state."""
        from obspy.clients.fdsn import Client

        if not hasattr(self._own, "client"):
            user, password = self._login or (None, None)
            try:
                with warnings.catch_warnings(action="ignore"):
                    client = Client(
                        self.provider,
                        user=user,
                        password=password,
                        user_agent=f"seisgpu/{__version__} (ObsPy)",
                        timeout=self._timeout_s,
                        _discover_services=False,  # we use only what every service must offer
                    )
            except ValueError:
                raise InputError(f"{self.provider} is no address of a service.") from None
            client._url_opener.add_handler(reply := _LastReply())
            self._own.client = client, reply
        return self._own.client

    def stations(self, **query: Any) -> bytes:
        return self._ask("get_stations", query, lambda x: b"FDSNStationXML>" in x[-2000:])

    def events(self, **query: Any) -> bytes:
        return self._ask("get_events", query, lambda x: b"quakeml" in x[-2000:])

    def records(self, *, may_retry: bool, **query: Any) -> bytes:
        return self._ask("get_waveforms", query, _is_whole_miniseed, may_retry)

    def _ask(
        self,
        method: str,
        query: dict[str, Any],
        is_whole: Callable[[bytes], bool],
        may_retry: bool = True,
    ) -> bytes:
        """The reply, which is empty where there are no data."""
        from obspy import UTCDateTime
        from obspy.clients.fdsn.header import FDSNException

        query = {x: UTCDateTime(y) if x.endswith("time") else y for x, y in query.items()}
        (client, reply), failures = self._client(), 0
        while not self.stopping.is_set():
            if (pause_s := self._quiet_until - time.monotonic()) > 0:
                self.stopping.wait(pause_s)
                continue
            content, reply.code, reply.retry_after = io.BytesIO(), 0, ""
            try:
                getattr(client, method)(**query, filename=content)
                if not content.getvalue() or is_whole(content.getvalue()):
                    return content.getvalue()
                reason = "the reply is cut short, or is not what was asked for"
            except (
                FDSNException,
                OSError,
                EOFError,
                http.client.HTTPException,
                NotImplementedError,
            ):
                if reply.code in (204, 404):
                    return b""
                if reply.code in (413, 414):
                    raise TooLarge(f"too large for the service ({reply.code})", True) from None
                if 300 <= reply.code < 500 and reply.code not in (408, 429):
                    other = f"the service answered {reply.code}"
                    raise ServiceError(_REFUSALS.get(reply.code, other), True) from None
                reason = {0: "the service did not answer", 200: "the reply broke off"}.get(
                    reply.code, f"the service failed ({reply.code})"
                )
            is_busy = reply.code == 429 or bool(reply.retry_after)
            wait_s = reply.wait_s() if reply.retry_after else FIRST_WAIT_S * 2 ** min(failures, 6)
            if wait_s > _LONGEST_WAIT_S:
                self.stopping.set()
                raise ServiceError(f"the service asks for a pause of {wait_s / 60:.0f} minutes")
            if failures >= self._retries * may_retry + _PATIENCE_WHEN_ASKED * is_busy:
                raise ServiceError(reason)
            failures += 1
            if is_busy or reply.code == 503:
                self._quiet_until = max(self._quiet_until, time.monotonic() + wait_s)
                if wait_s >= 10:
                    log.info("%s is busy. Waiting %.0f s.", self.provider, wait_s)
            else:
                self.stopping.wait(wait_s)
        raise ServiceError("not asked for, as the run stopped")


def _is_whole_miniseed(content: bytes) -> bool:
    from pymseed import MiniSEEDError, MS3Record

    try:
        return sum(record.reclen for record in MS3Record.from_buffer(content)) == len(content)
    except MiniSEEDError:
        return False
