"""The music settings."""

from ipaddress import ip_network
from typing import Annotated

from pydantic import AfterValidator

from voice.settings.fields import Group, seconds, setting


def _check_network(network: str) -> str:
    try:
        return str(ip_network(network, strict=False))
    except ValueError:
        raise ValueError("each must be an IP address or a range, such as 192.168.1.0/24") from None


class Music(Group):
    folder: str = setting("", "The folder of music that people may ask for.", operator=True)
    private_addresses: tuple[Annotated[str, AfterValidator(_check_network)], ...] = setting(
        (), "Private addresses or ranges that people's links may reach.", operator=True
    )
    youtube: bool = setting(
        False, "Play from YouTube, SoundCloud and Bandcamp. Needs the youtube extra.", operator=True
    )
    volume: int = setting(60, "The volume that a call starts with; 60 is about that of speech.", ge=1, le=100)
    duck_volume: float = setting(0.15, "The share of its level that ducked music keeps.", gt=0, le=1)
    queue_size: int = setting(100, "Songs that can wait.", ge=1, le=1000)
    listen_seconds: float = seconds(5, "How long music stays paused after the name alone.", most=60)
    latch_seconds: float = seconds(30, "How long after a request talk over music still reaches the bot.")
    choice_seconds: float = seconds(30, "How long someone has to choose between matches.", least=1)
    stall_seconds: float = seconds(10, "A song that delivers nothing for this long is given up.", least=0.1)
    model: str = setting(
        "", "A small model of the brain's provider, for loosely worded controls.", max_length=200
    )
    model_seconds: float = seconds(1.5, "After this, the brain answers instead of music.model.", least=0.1)
