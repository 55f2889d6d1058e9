"""yt-dlp, used only to turn a page or a search into a link. All its requests go through our client."""

import io
import logging
from collections.abc import Mapping
from http.client import HTTPException
from typing import Any

from yt_dlp import YoutubeDL
from yt_dlp.extractor import gen_extractor_classes
from yt_dlp.networking import Request, Response
from yt_dlp.networking.exceptions import HTTPError, RequestError
from yt_dlp.utils import YoutubeDLError

from voice.errors import InputError
from voice.music.songs import Song
from voice.music.sources.client import Client

log = logging.getLogger(__name__)

# Some of the other extractors run programs that would do their own fetching.
_SITES = ("youtube", "soundcloud", "bandcamp")
_LARGEST_PAGE = 16 * 2**20
_MOST_SONGS = 100
_PLAIN_HTTP = "[protocol~='^https?$']"


class _Quiet:
    """yt-dlp's messages hold people's links."""

    debug = info = warning = error = staticmethod(log.debug)


class _Guarded(YoutubeDL):  # type: ignore[misc]
    def __init__(self, client: Client, **options: object) -> None:
        self._client = client
        self.refusal: InputError | None = None
        common = {
            "allowed_extractors": [f"{site}.*" for site in _SITES],
            "format": f"bestaudio{_PLAIN_HTTP}/best{_PLAIN_HTTP}",
            "check_formats": False,
            "noplaylist": True,
            "cachedir": False,
            "extractor_retries": 0,
            "logger": _Quiet,
        }
        super().__init__(common | options)

    def build_request_director(self, handlers: object, preferences: object = None) -> Any:
        """With no handlers, a request that went round `urlopen` would have no way out."""
        return super().build_request_director([])

    def urlopen(self, req: Request | str) -> Response:
        request = Request(req) if isinstance(req, str) else req
        headers = {**self.params["http_headers"], **request.headers}
        try:
            url, answer = self._client.fetch(
                request.url, headers, method=request.method, body=request.data, cookies=self.cookiejar
            )
            with answer:
                page = answer.read(_LARGEST_PAGE)
        except InputError as error:
            self.refusal = error
            raise RequestError(str(error)) from None
        except (OSError, HTTPException) as error:
            raise RequestError(cause=error) from None
        response = Response(io.BytesIO(page), str(url), answer.headers, answer.status)
        if answer.status >= 400:
            raise HTTPError(response)
        return response


def _extract(client: Client, target: str, **options: object) -> Mapping[str, Any]:
    with _Guarded(client, **options) as extractor:
        try:
            return extractor.extract_info(target, download=False) or {}
        except YoutubeDLError as error:
            if extractor.refusal:
                raise extractor.refusal from None
            log.warning("yt-dlp failed; it may need upgrading: %s", error)
            raise InputError("The site would not hand it over.") from None


def is_page(link: str) -> bool:
    return any(
        kind.IE_NAME.lower().startswith(_SITES) and kind.suitable(link) for kind in gen_extractor_classes()
    )


def songs_at(client: Client, link: str) -> list[Song]:
    found = _extract(client, link, extract_flat="in_playlist", playlist_items=f"1:{_MOST_SONGS}")
    return [_song(entry) for entry in found.get("entries", [found]) if entry]


def search(client: Client, query: str) -> list[Song]:
    return songs_at(client, f"ytsearch1:{query}")


def _song(entry: Mapping[str, Any]) -> Song:
    page = entry.get("webpage_url") or entry.get("url") or ""
    title = entry.get("track") or entry.get("title") or ""
    artist = ", ".join(entry.get("artists") or ())
    return Song.of("page", page, title, artist, seconds=entry.get("duration") or 0)


def audio_of(client: Client, song: Song) -> tuple[str, Mapping[str, str]]:
    """Return a link and its headers. Such links expire, so this is asked just before playing."""
    found = _extract(client, song.location, extract_flat="in_playlist", playlist_items="1")
    if "url" not in found:
        raise InputError("That page has no audio of its own.")
    return found["url"], found.get("http_headers", {})
