"""The log: what the bot did, with no secret and no word that was not meant for it."""

import logging
import sys
from collections.abc import Sequence

from voice import events

log = logging.getLogger("floorkeeper.call")

# At DEBUG these print request headers, prompts or audio.
_TALKATIVE = ("openai", "httpx", "httpx2", "httpcore", "httpcore2", "websockets", "aiosqlite", "sqlalchemy")


class _Redacting(logging.Formatter):
    def __init__(self, secrets: Sequence[str]) -> None:
        super().__init__("%(asctime)s %(levelname)-7s %(message)s", "%H:%M:%S")
        self._secrets = [secret for secret in secrets if len(secret) >= 4]

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text


def set_up_logging(secrets: Sequence[str], *, verbose: bool = False, quiet: bool = False) -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Redacting(secrets))
    level = logging.DEBUG if verbose else logging.ERROR if quiet else logging.INFO
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.getLogger("discord").setLevel(logging.DEBUG if verbose else logging.WARNING)
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.WARNING)


def log_event(place: str, event: events.Event) -> None:
    match event:
        case events.Admission(allowed=True):
            said = repr(event.text) if event.addressed else "a turn"
            log.info("%s: admitted %s from %r (%s)", place, said, ", ".join(event.who), event.reason)
        case events.Admission() | events.TurnDropped():
            log.debug("%s: no answer for %r (%s)", place, ", ".join(event.who), event.reason)
        case events.SpeechEnded():
            log.info(
                "%s: reply %d %s after %d words", place, event.reply, event.outcome, len(event.heard.split())
            )
        case events.Error():
            log.warning("%s: %s: %s", place, event.code, event.message)
