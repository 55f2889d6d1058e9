"""The log: what the bot did, with no secret and no word that was not meant for it."""

import json
import logging
import re
import sys
import threading
import traceback
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from urllib.parse import unquote

from voice import events
from voice.errors import FloorkeeperError

log = logging.getLogger("floorkeeper.call")

_OURS = ("bot", "voice", "floorkeeper")
_SHORTEST_SECRET = 4
# Any other exception's message may quote the value that it choked on, and that may be someone's words.
_SAFE_ERRORS = (FloorkeeperError, OSError, ImportError, AttributeError, NameError, TypeError)
_SAFE_ERROR_PACKAGES = ("discord",)
_PASSWORD = re.compile(r"://[^:/]*:(.+)@|[?&]password=([^&]+)")
_SECRET_SHAPES = re.compile(
    r"(://)[^/\s]+(?=@)"  # a password in an address
    r"|(://[^\s?]+\?)[^\s'\"]+"  # a key in a query
    r"|(/(?:webhooks|interactions)/\d+/)[^/\s?]+"
    r"|(\bBearer )[^\s'\"]+"
    r"""|(['"](?:token|secret_key|session_id)['"]: ?)(?:\[[^\]]*\]|'[^']*'|"[^"]*")"""
)
_secrets: set[str] = set()


def keep_out_of_logs(secrets: Iterable[str]) -> None:
    for secret in secrets:
        passwords = [part for found in _PASSWORD.findall(secret) for part in found]
        forms = (secret, secret.strip("\"'").removeprefix("Bot "), *passwords, *map(unquote, passwords))
        _secrets.update(form for form in forms if len(form) >= _SHORTEST_SECRET)


def _clean(text: str) -> str:
    """Return one line with no secret in it, and nothing that a terminal would obey."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    text = _SECRET_SHAPES.sub(lambda match: f"{match[match.lastindex or 0]}***", text)
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def _is_wanted(record: logging.LogRecord) -> bool:
    """Below a warning, libraries print payloads, headers and prompts."""
    return record.levelno >= logging.WARNING or record.name.partition(".")[0] in _OURS


def _message(record: logging.LogRecord) -> str:
    text = record.getMessage()
    # asyncio goes on to show the arguments of whatever failed.
    return _clean(re.split(r"[(\n]", text)[0] if record.name == "asyncio" else text)


def _trace(error: BaseException | None, seen: set[int]) -> Iterator[str]:
    if error is None or id(error) in seen:
        return
    seen.add(id(error))
    yield from _trace(error.__cause__ or (None if error.__suppress_context__ else error.__context__), seen)
    for frame in traceback.extract_tb(error.__traceback__):
        yield _clean(f"  {frame.filename}:{frame.lineno} in {frame.name}")
    kind = type(error)
    safe = isinstance(error, _SAFE_ERRORS) or kind.__module__.partition(".")[0] in _SAFE_ERROR_PACKAGES
    yield _clean(f"{kind.__name__}: {error}" if safe else kind.__name__)
    for inner in error.exceptions if isinstance(error, BaseExceptionGroup) else ():
        yield from _trace(inner, seen)


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        at, message = datetime.fromtimestamp(record.created, UTC), _message(record)
        trace = list(_trace(record.exc_info[1] if record.exc_info else None, set()))
        if not self._as_json:
            return "\n    ".join(
                [f"{at.astimezone():%Y-%m-%d %H:%M:%S} {record.levelname:<7} {message}", *trace]
            )
        entry = {
            "time": at.isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": message,
        }
        return json.dumps(entry | ({"traceback": "\n".join(trace)} if trace else {}))


class _Handler(logging.StreamHandler):  # type: ignore[type-arg]
    def handleError(self, record: logging.LogRecord) -> None:
        """The usual report prints the record's arguments as they are."""


def set_up_logging(
    secrets: Iterable[str], *, verbose: bool = False, quiet: bool = False, as_json: bool = False
) -> None:
    keep_out_of_logs(secrets)
    handler = _Handler(sys.stderr)
    handler.addFilter(_is_wanted)
    handler.setFormatter(_Formatter(as_json=as_json))
    logging.basicConfig(level=logging.ERROR if quiet else logging.WARNING, handlers=[handler], force=True)
    for name in _OURS:
        logging.getLogger(name).setLevel(
            logging.DEBUG if verbose else logging.ERROR if quiet else logging.INFO
        )


def log_what_escapes() -> None:
    """Send warnings and uncaught exceptions through the log, which Python would print as they are."""
    logging.captureWarnings(True)
    sys.excepthook = lambda kind, error, frames: log.critical("The bot crashed", exc_info=error)
    threading.excepthook = lambda failure: log.error("A thread failed", exc_info=failure.exc_value)


def log_event(place: str, event: events.Event) -> None:
    match event:
        case events.Admission(allowed=True):
            # In a turn of several people, only one may have been speaking to the bot.
            said = repr(event.text) if event.addressed and len(event.ids) == 1 else "a turn"
            log.info("%s: admitted %s from %r (%s)", place, said, ", ".join(event.who), event.reason)
        case events.Admission() | events.TurnDropped():
            log.debug("%s: no answer for %r (%s)", place, ", ".join(event.who), event.reason)
        case events.SpeechEnded():
            log.info(
                "%s: reply %d %s after %d word(s)",
                place,
                event.reply,
                event.outcome,
                len(event.heard.split()),
            )
        case events.Error():
            log.warning("%s: %s: %s", place, event.code, event.message)
