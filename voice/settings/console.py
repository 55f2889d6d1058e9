"""Where the console and its API are served."""

from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

from voice.settings.fields import Group, setting


def _check_origin(origin: str) -> str:
    parts = urlsplit(origin)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.path.strip("/"):
        raise ValueError("each must be a site with no path, such as https://example.org")
    return f"{parts.scheme}://{parts.netloc}".lower()


class Console(Group):
    port: int = setting(0, "The port of the console and its API. 0 is off.", operator=True, ge=0, le=65_535)
    host: str = setting("127.0.0.1", "The address that it listens on.", operator=True, min_length=1)
    origins: tuple[Annotated[str, AfterValidator(_check_origin)], ...] = setting(
        (), "Other sites whose pages may use the API.", operator=True
    )
