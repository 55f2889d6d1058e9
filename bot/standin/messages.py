"""What the bot writes, held to Discord's limits."""

from dataclasses import dataclass, field

from bot.standin.api import ApiError, require
from bot.standin.model import Channel, Json, snowflake, timestamp

EPHEMERAL, _LOADING = 64, 128


@dataclass(eq=False)
class Message:
    channel: Channel
    content: str = ""
    ephemeral: bool = False
    embeds: list[Json] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)  # by name
    allowed_mentions: Json | None = None
    loading: bool = False  # "thinking...", after a defer
    id: int = field(default_factory=snowflake)

    @property
    def text(self) -> str:
        """Everything a person would read: the content, then the embeds."""
        parts = [self.content, *(text for embed in self.embeds for text, _ in _embed_texts(embed))]
        return "\n".join(filter(None, parts))

    def write(self, body: Json, files: dict[str, bytes]) -> "Message":
        content, embeds = body.get("content", self.content) or "", body.get("embeds", self.embeds) or []
        files = files or self.files
        _check(content, embeds)
        require(len(files) <= 10, "at most 10 files")
        if not (content.strip() or embeds or files):
            raise ApiError(400, 50006, "Cannot send an empty message")
        self.content, self.embeds, self.files, self.loading = content, embeds, files, False
        self.allowed_mentions = body.get("allowed_mentions")
        return self

    def payload(self) -> Json:
        return {
            "id": str(self.id),
            "channel_id": str(self.channel.id),
            "author": self.channel.guild.me.user_payload(),
            "type": 0,
            "content": self.content,
            "embeds": self.embeds,
            "attachments": [],
            "mentions": [],
            "mention_roles": [],
            "timestamp": timestamp(),
            "edited_timestamp": None,
            "flags": EPHEMERAL * self.ephemeral | _LOADING * self.loading,
        }


def _embed_texts(embed: Json) -> list[tuple[str, int]]:
    """Return each text of an embed with its limit."""
    texts = [(embed.get("author", {}).get("name", ""), 256), (embed.get("title", ""), 256)]
    texts.append((embed.get("description", ""), 4096))
    for each in embed.get("fields", []):
        texts += [(each["name"], 256), (each["value"], 1024)]
    return [*texts, (embed.get("footer", {}).get("text", ""), 2048)]


def _check(content: str, embeds: list[Json]) -> None:
    require(len(content) <= 2000, "content must be 2000 or fewer in length")
    require(len(embeds) <= 10, "at most 10 embeds")
    require(all(len(embed.get("fields", [])) <= 25 for embed in embeds), "at most 25 fields in an embed")
    texts = [text for embed in embeds for text in _embed_texts(embed)]
    for text, limit in texts:
        require(len(text) <= limit, f"a part of an embed must be {limit} or fewer in length")
    require(sum(len(text) for text, _ in texts) <= 6000, "embeds must be 6000 or fewer in length")
