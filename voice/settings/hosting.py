"""What a server keeps, who may use the bot there, and how much."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from voice.settings.fields import Group, Reference, Url, seconds, setting

_PRICED = ("input", "cached", "output", "characters", "audio_in", "audio_out")
_RATE = re.compile(rf"({'|'.join(_PRICED)})=\$?(\d*\.?\d+)", re.IGNORECASE)


def read_price(line: str) -> tuple[str, dict[str, float]]:
    """Return a model's name and its rates."""
    model, *parts = re.sub(r"\s*=\s*", "=", line).split() or [""]
    rates = {match[1].lower(): float(match[2]) for part in parts if (match := _RATE.fullmatch(part))}
    if not parts or len(rates) != len(parts):
        raise ValueError(
            f"each must look like 'my-model input=1.5 output=6', with any of {', '.join(_PRICED)}"
        )
    return model.casefold(), rates


def _check_price(line: str) -> str:
    read_price(line)
    return line


def _limit(default: int, help: str, most: int) -> int:
    limit: int = setting(default, f"{help} 0 means no limit.", ge=0, le=most, scope="server", capped=True)
    return limit


class Memory(Group):
    retention_days: int = setting(
        30, "How long conversations are stored. 0 stores none.", ge=0, le=3650, scope="server"
    )
    summary_characters: int = setting(1500, "Longest summary of a thread's older turns.", ge=200, le=8000)
    recall: Literal["auto", "words", "off"] = setting(
        "auto", "How past turns and facts reach the prompt. auto adds embeddings, if there is a model."
    )
    recall_seconds: float = seconds(0.5, "After this, a reply goes on without what is recalled.", most=15)
    embedding_model: str = setting("", "The embedding model. Empty means none.", operator=True)
    embedding_url: Url = setting("", "Its server. Empty means OPENAI_BASE_URL, or OpenAI.", operator=True)
    similarity: float = setting(0.3, "The least cosine similarity that is recalled.", ge=0, le=1)


class Access(Group):
    roles: tuple[Reference, ...] = setting(
        (), "Roles that may use the bot, besides admins. Empty means everyone.", max_length=25, scope="server"
    )
    channels: tuple[Reference, ...] = setting(
        (), "Voice channels that the bot may be in. Empty means all.", max_length=25, scope="server"
    )


class Limits(Group):
    call_minutes: int = _limit(0, "Longest call.", 10_080)
    turns_per_minute: int = _limit(20, "Answers that one person gets in a minute.", 600)
    daily_minutes: int = _limit(0, "A server's time in calls each day.", 1440)
    daily_tokens: int = _limit(0, "A server's tokens each day, in and out.", 10**12)
    daily_dollars: float = setting(
        0, "A server's cost each day, by limits.prices. 0 means no limit.", ge=0, scope="server", capped=True
    )
    prices: tuple[Annotated[str, AfterValidator(_check_price)], ...] = setting(
        (), "Dollars for a million tokens or characters, or a minute of audio, by model.", operator=True
    )
