"""The items that one turn has put in an OpenAI-style conversation, and the edits that take them back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, TypeAlias

from voice.providers.protocols import Image
from voice.providers.realtime.link import Json

Kind: TypeAlias = Literal["context", "question", "speech", "tool"]

# Playback counts samples at another rate.
_ROUNDING_SECONDS = 0.002


@dataclass(slots=True)
class Item:
    kind: Kind
    seconds: float = 0.0


def user_message(text: str) -> Json:
    return {"type": "message", "role": "user", "content": [{"type": "input_text", "text": text}]}


def picture(image: Image) -> Json:
    return {"type": "message", "role": "user", "content": [{"type": "input_image", "image_url": image.url}]}


def deletion(item_id: str) -> Json:
    return {"type": "conversation.item.delete", "item_id": item_id}


def amendments(items: dict[str, Item], played: float) -> list[Json]:
    """Return the edits that leave only what was heard. Last first, so no result outlives its call."""
    return list(_amend(items, played))[::-1]


def _amend(items: dict[str, Item], played: float) -> Iterator[Json]:
    # A cut may leave a call with no result. Results reach the model through its instructions anyway.
    kept = {"context": False, "question": played > 0, "tool": played == math.inf}
    for item_id, item in items.items():
        if item.kind != "speech":
            if not kept[item.kind]:
                yield deletion(item_id)
            continue
        if played < _ROUNDING_SECONDS:
            yield deletion(item_id)
        elif played < item.seconds - _ROUNDING_SECONDS:
            place = {"item_id": item_id, "content_index": 0, "audio_end_ms": round(played * 1000)}
            yield {"type": "conversation.item.truncate", **place}
        played -= item.seconds
