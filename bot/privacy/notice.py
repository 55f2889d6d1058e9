"""What a room is told when the bot arrives, and again whenever it stops being true."""

from collections.abc import Iterable

from voice.providers.embeddings import Embeddings
from voice.settings import Settings


def notice(channel: str, settings: Settings, recipients: Iterable[str], embeddings: Embeddings | None) -> str:
    overheard, days = settings.context.overheard_seconds, settings.memory.retention_days
    sent = list(recipients)
    if embeddings and settings.memory.recall == "auto":
        sent.append(
            f"Apart from that, what you and I say to each other goes to {embeddings.provider}, for search."
        )
    if settings.console.port:
        sent.append("Whoever runs me can read the transcripts live.")
    context = f", though I use the last {overheard:g} s of it as context" if overheard else ""
    kept = f"What you say to me and my answers are stored as text for {days} day{'s' * (days != 1)}"
    return "\n".join(
        [
            f"**I am listening in {channel}.** I transcribe speech there to find what is meant for me.",
            " ".join(sent),
            f"{kept if days else 'Our conversation is not stored'}; what you ask me to remember stays until "
            f"you have me forget it. Other talk is not stored{context}. "
            "Nor is audio, unless I announce a recording.",
            "`/privacy opt-out` stops me hearing you. `/privacy export` shows what I hold, and "
            "`/privacy forget` erases it.",
        ]
    )
