"""The only way that music reaches the network: no proxy, and every hop pinned to a checked address.

It blocks, because its callers are PyAV and yt-dlp, each on a worker thread.
"""

import socket
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from http.client import HTTPConnection, HTTPException, HTTPResponse
from http.cookiejar import CookieJar
from urllib.request import Request

from yarl import URL

from voice.errors import InputError
from voice.music.sources.guard import Guard, parse_link

_MOST_REDIRECTS = 5
_MOST_ADDRESSES = 4
_CONNECT_SECONDS = 4
# Callers have shorter deadlines, and `abort`; this is for a thread that nobody waits for any more.
_READ_SECONDS = 60
_HEADERS = {"user-agent": "Floorkeeper", "accept": "*/*"}
_OURS_ALONE = ("host", "accept-encoding", "connection")
_CREDENTIALS = ("authorization", "cookie")
_tls = cache(ssl.create_default_context)


@contextmanager
def _network_errors() -> Iterator[None]:
    try:
        yield
    except ssl.SSLCertVerificationError:
        raise InputError("The server's certificate is not valid.") from None
    except (OSError, HTTPException, ValueError):
        raise InputError("The server could not be reached.") from None


class Client:
    """One request at a time."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._socket: socket.socket | None = None
        self._aborted = False

    def abort(self) -> None:
        """From any thread: end the read that is under way, and refuse further requests."""
        self._aborted = True
        if self._socket:
            with suppress(OSError):
                # Not the TLS socket's own method, which is not safe beside a read.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def fetch(
        self,
        link: str,
        headers: Mapping[str, str],
        *,
        method: str = "GET",
        body: bytes | None = None,
        cookies: CookieJar | None = None,
    ) -> tuple[URL, HTTPResponse]:
        """Follow redirects, and return where they ended with the response, whatever its status."""
        url = parse_link(link)
        sent = _HEADERS | {name.lower(): value for name, value in headers.items()}
        sent = {name: value for name, value in sent.items() if name not in _OURS_ALONE}
        for _ in range(_MOST_REDIRECTS + 1):
            with _network_errors():
                response = self._request(url, method, sent, body, cookies)
            location = response.getheader("Location")
            if response.status not in (301, 302, 303, 307, 308) or not location:
                return url, response
            response.close()
            url = parse_link(location, base=url)
            sent = {name: value for name, value in sent.items() if name not in _CREDENTIALS}
            if response.status < 307 and method == "POST":
                method, body = "GET", None
                sent = {name: value for name, value in sent.items() if not name.startswith("content-")}
        raise InputError("That link redirects too many times.")

    def _request(
        self, url: URL, method: str, headers: dict[str, str], body: bytes | None, cookies: CookieJar | None
    ) -> HTTPResponse:
        request = Request(str(url), headers=headers)
        if cookies is not None:
            cookies.add_cookie_header(request)
        connection = HTTPConnection(url.raw_host or "", url.port)
        connection.default_port = 443 if url.scheme == "https" else 80
        connection.auto_open = False  # It must never resolve and connect by itself.
        with self._connect(url) as connection.sock:  # The response keeps it open for as long as it needs.
            connection.request(method, url.raw_path_qs or "/", body, dict(request.header_items()))
            response = connection.getresponse()
            connection.sock = None
        if cookies is not None:
            cookies.extract_cookies(response, request)
        return response

    def _connect(self, url: URL) -> socket.socket:
        for address in self._guard.addresses(url)[:_MOST_ADDRESSES]:
            if self._aborted:
                break
            try:
                plain = socket.create_connection((address, url.port), _CONNECT_SECONDS)
            except OSError:
                continue
            secure = url.scheme == "https"
            self._socket = _tls().wrap_socket(plain, server_hostname=url.raw_host) if secure else plain
            self._socket.settimeout(_READ_SECONDS)
            if self._aborted:
                self.abort()
            return self._socket
        raise ConnectionError
