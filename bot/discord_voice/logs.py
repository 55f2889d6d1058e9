"""At DEBUG, discord.py logs whole payloads and URLs, with the keys and tokens in them."""

import logging
import re

_LOGGERS = ("discord.gateway", "discord.http", "discord.webhook.async_", "discord.state", "discord.client")
_FIELD = re.compile(r"""(['"](?:token|secret_key|session_id)['"]: ?)(?:\[[^\]]*\]|'[^']*'|"[^"]*")""")
_URL_TOKEN = re.compile(r"(/(?:webhooks|interactions)/\d+/)[^/\s?]+")


def hide_voice_secrets() -> None:
    """Mask the transport key and the voice, session and interaction tokens. Safe to call twice."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_mask)


def _mask(record: logging.LogRecord) -> bool:
    record.msg = _URL_TOKEN.sub(r"\1***", _FIELD.sub(r"\1'***'", record.getMessage()))
    record.args = None
    return True
