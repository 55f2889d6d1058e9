"""Reads Character Card V2 and V3 files, as JSON or inside a PNG."""

import base64
import re
import struct
import zlib
from dataclasses import dataclass
from typing import Any

from bot.personas.profiles import Profile
from voice.errors import InputError
from voice.textfile import decode, parse_json

MAX_PNG_BYTES = 20 << 20
_MAX_CHUNKS = 50_000
_MAX_DEPTH = 32  # Other programs nest their own data in `extensions`.
_MAX_INSTRUCTIONS = 8000
_MAX_NAME = 40
_PNG = b"\x89PNG\r\n\x1a\n"
# The most telling first, since the end may be cut.
_PARTS = {
    "system_prompt": "",
    "description": "",
    "personality": "Personality: ",
    "scenario": "Scenario: ",
    "post_history_instructions": "",
    "mes_example": "Examples of how you talk:\n",
}
_MACRO = re.compile(r"\{\{([^{}]*)\}\}|<(char|bot|user|start)>", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Card:
    profile: Profile
    remarks: list[str]
    """What was left out."""


def read_card(data: bytes, file: str) -> Card:
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{file} is a CHARX or zip file. Unpack it, and import its card.json.")
    if data.startswith((b"\xff\xd8\xff", b"RIFF", b"GIF8")):
        raise InputError(f"{file} is a picture, but not a PNG. Export the card as PNG or JSON.")
    text = decode(_inside_png(data, file) if data.startswith(_PNG) else data, file)
    root = _fields(parse_json(text, file, _MAX_DEPTH))
    if str(root.get("spec", "")).strip().lower() not in ("chara_card_v2", "chara_card_v3"):
        raise InputError(f"{file} is not a Character Card V2 or V3: its spec must be chara_card_v2 or _v3.")
    return _card(_fields(root.get("data")), file)


def _fields(value: object) -> dict[str, Any]:
    return {name.strip().lower(): inner for name, inner in value.items()} if isinstance(value, dict) else {}


def _inside_png(data: bytes, file: str) -> bytes:
    if len(data) > MAX_PNG_BYTES:
        raise InputError(f"{file} is larger than the limit of {MAX_PNG_BYTES >> 20} MiB.")
    try:
        texts = _png_texts(data)
        if found := texts.get(b"ccv3") or texts.get(b"chara"):
            return base64.b64decode(found + b"==")
    except (ValueError, struct.error):
        raise InputError(f"{file} is damaged or cut short. Download the card again.") from None
    raise InputError(f"{file} holds no card. Editors and chat programs strip it; use the original file.")


def _png_texts(data: bytes) -> dict[bytes, bytes]:
    texts, offset = dict[bytes, bytes](), len(_PNG)
    for _ in range(_MAX_CHUNKS):
        length, kind = struct.unpack_from(">I4s", data, offset)
        end = offset + 8 + length
        if kind == b"IEND":
            return texts
        if kind == b"tEXt":
            if struct.unpack_from(">I", data, end) != (zlib.crc32(data[offset + 4 : end]),):
                raise ValueError("bad checksum")
            keyword, _separator, text = data[offset + 8 : end].partition(b"\0")
            texts[keyword.lower()] = text
        offset = end + 4
    raise ValueError("too many chunks")


def _card(data: dict[str, Any], file: str) -> Card:
    def text(field: str) -> str:
        if not isinstance(value := data.get(field), str | None):
            raise InputError(f"{file}: data.{field} must be text.")
        return (value or "").replace("\r\n", "\n").replace("\0", "").encode(errors="replace").decode().strip()

    name = " ".join((text("nickname") or text("name")).split())[:_MAX_NAME].strip()
    if not any(map(str.isalpha, name)):
        raise InputError(f"{file}: data.name must be a name that people can say.")
    # Cut before filling in, which could multiply the length.
    parts = {
        label + _filled(text(field)[: 4 * _MAX_INSTRUCTIONS], name): field for field, label in _PARTS.items()
    }
    instructions = "\n\n".join(part for part, field in parts.items() if part != _PARTS[field])
    remarks = []
    if len(instructions) > _MAX_INSTRUCTIONS:
        remarks.append(f"Its text was cut to {_MAX_INSTRUCTIONS} characters.")
    if _fields(data.get("character_book")).get("entries"):
        remarks.append("Its lorebook is not used.")
    about = " ".join(text("creator_notes").split())[:100]
    return Card(Profile(name=name, instructions=instructions[:_MAX_INSTRUCTIONS], about=about), remarks)


def _filled(text: str, name: str) -> str:
    def value(match: re.Match[str]) -> str:
        macro, _, arguments = (match[1] or match[2] or "").partition(":")
        macro = macro.strip().lower()
        if macro in ("random", "pick"):
            return re.split(r",|::", arguments.lstrip(":"))[0]
        return {"char": name, "bot": name, "user": "the speaker"}.get(macro, "")

    return _MACRO.sub(value, text).strip()
