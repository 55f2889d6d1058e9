"""A link as a file object, which seeks by range and picks up a connection that was dropped."""

import io
import re
from collections.abc import Mapping
from http.client import HTTPException, HTTPResponse

from voice.errors import InputError
from voice.music.sources.client import Client

# A reconnection that brings less than this is not tried again.
_PROGRESS_BYTES = 16_384
_PLAYLIST_BYTES = 65_536
_PLAYLIST = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:#EXTM3U|\[playlist\]|https?://)", re.IGNORECASE)
_ENTRY = re.compile(r"^(?:File\d+=)?(https?://\S+)", re.IGNORECASE | re.MULTILINE)


class _RemoteFile:
    def __init__(self, client: Client, link: str, headers: Mapping[str, str]) -> None:
        self._client, self._link, self._headers = client, link, headers
        self._position = self._connected_at = 0
        first = self._fetch()
        self._response: HTTPResponse | None = first
        self._ranges = first.status == 206
        self._size = first.length
        self._radio = first.length is None and any(name.lower().startswith("icy-") for name in first.headers)
        if self._ranges and (whole := re.search(r"/(\d{1,18})$", first.getheader("Content-Range", ""))):
            self._size = int(whole[1])

    def _fetch(self) -> HTTPResponse:
        start = self._position if self._position and self._ranges else 0
        _, response = self._client.fetch(self._link, {**self._headers, "Range": f"bytes={start}-"})
        if response.status not in ((206,) if start else (200, 206)):
            response.close()
            raise InputError(f"The server answered with status {response.status}.")
        self._connected_at = self._position
        return response

    def station(self) -> str | None:
        """If this is a radio station's playlist, return its first stream. The caller fetches that afresh."""
        assert self._response
        try:
            if not _PLAYLIST.match(self._response.peek(16)):
                return None
            text = self._response.read(_PLAYLIST_BYTES).decode("utf-8-sig", "replace")
        except (OSError, HTTPException):
            raise InputError("The connection was lost.") from None
        if "#EXT-X-" in text or not (entry := _ENTRY.search(text)):
            raise InputError("That kind of playlist is not supported.")
        return entry[1]

    def read(self, size: int) -> bytes:
        while self._size is None or self._position < self._size:
            self._response = self._response or self._fetch()
            try:
                data, broken = self._response.read1(size), self._size is not None or self._radio
            except (OSError, HTTPException):
                data, broken = b"", True
            self._position += len(data)
            if data or not broken:
                return data
            # Servers hang up on a listener who has paused for long.
            if not (self._ranges or self._radio) or self._position - self._connected_at < _PROGRESS_BYTES:
                raise InputError("The connection was lost.")
            self.close()
        return b""

    def seekable(self) -> bool:
        return self._ranges and self._size is not None

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size or 0)[whence]
        if position != self._position:
            self.close()
            self._position = position
        return position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        if self._response:
            self._response.close()
            self._response = None


def open_link(client: Client, link: str, headers: Mapping[str, str]) -> _RemoteFile:
    file = _RemoteFile(client, link, headers)
    try:
        station = file.station()
    except BaseException:
        file.close()
        raise
    if station is None:
        return file
    file.close()
    return _RemoteFile(client, station, {})
