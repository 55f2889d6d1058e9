"""Our membership of a call's DAVE group. No I/O: `handle` takes a message and returns the answers.

`encrypt` runs on the sending thread, and the rest on the event loop. A session is replaced
rather than reset, and is looked up for each frame, so no thread keeps a stale one.
"""

import logging
from collections.abc import Callable

import davey

from bot.discord_voice.opcodes import Message, Op
from bot.discord_voice.opus import SILENCE

log = logging.getLogger(__name__)

MAX_VERSION = davey.DAVE_PROTOCOL_VERSION
_MARKER = b"\xfa\xfa"  # ends every encrypted frame


class Group:
    def __init__(self, user_id: int, channel_id: Callable[[], int], expected: Callable[[], set[int]]) -> None:
        self._user_id = user_id
        self._channel_id = channel_id
        self._expected = expected
        self._version: int | None = None
        self._accepts_plain = False
        self._session: davey.DaveSession | None = None
        self._external_sender: bytes | None = None
        self._transitions: dict[int, int] = {}

    @property
    def encrypted(self) -> bool:
        return bool(self._version)

    @property
    def ready(self) -> bool:
        """Whether audio may be sent. It may not while we are alone, since one member makes no group."""
        session = self._session
        return self._version == 0 or (session is not None and session.ready)

    @property
    def privacy_code(self) -> str | None:
        session = self._session
        return session.voice_privacy_code or None if session and self.encrypted else None

    def encrypt(self, opus: bytes) -> bytes | None:
        """Return the frame to send, or None if it could only go out unprotected."""
        session = self._session
        if opus == SILENCE or self._version == 0:
            return opus
        return session.encrypt_opus(opus) if session and session.ready else None

    def decrypt(self, user_id: int, frame: bytes) -> bytes | None:
        session = self._session
        if frame == SILENCE:
            return frame
        if session is None or not frame.endswith(_MARKER):
            return frame if self._accepts_plain else None
        try:
            return session.decrypt(user_id, davey.MediaType.audio, frame)
        except ValueError:
            return None

    def handle(self, message: Message) -> list[Message]:
        body = message.body
        match message.op:
            case Op.SESSION_DESCRIPTION:
                self._accepts_plain = not body.get("dave_protocol_version")
                return self._begin(body.get("dave_protocol_version", 0))
            case Op.PREPARE_EPOCH if body["epoch"] == 1:
                return self._begin(body["protocol_version"])
            case Op.PREPARE_TRANSITION:
                return self._prepare(body["transition_id"], body["protocol_version"])
            case Op.EXECUTE_TRANSITION if body["transition_id"] in self._transitions:
                self._execute(self._transitions.pop(body["transition_id"]))
            case Op.EXTERNAL_SENDER:
                self._external_sender = body  # kept, because it may come before there is a session
                if self._session and not self._session.ready:
                    self._session.set_external_sender(body)
            case Op.PROPOSALS if self._session:
                return self._commit(self._session, body)
            case Op.ANNOUNCE_COMMIT if self._session:
                return self._enter_epoch(self._session.process_commit, body)
            case Op.WELCOME if self._session:
                return self._enter_epoch(self._session.process_welcome, body)
        return []

    def _begin(self, version: int) -> list[Message]:
        self._version, self._session = version, None
        if not version:
            return []
        session = davey.DaveSession(version, self._user_id, self._channel_id())
        if self._external_sender:
            session.set_external_sender(self._external_sender)
        self._session = session
        return [Message(Op.KEY_PACKAGE, session.get_serialized_key_package())]

    def _prepare(self, transition: int, version: int) -> list[Message]:
        if transition == 0:
            self._execute(version)
            return []
        self._transitions[transition] = version
        self._accepts_plain |= version == 0
        return [Message(Op.TRANSITION_READY, {"transition_id": transition})]

    def _execute(self, version: int) -> None:
        self._version = version
        self._accepts_plain = version == 0

    def _commit(self, session: davey.DaveSession, body: bytes) -> list[Message]:
        kinds = davey.ProposalsOperationType
        expected = [self._user_id, *self._expected()]
        result = session.process_proposals(kinds.revoke if body[0] else kinds.append, body[1:], expected)
        return [Message(Op.COMMIT_WELCOME, result.commit + (result.welcome or b""))] if result else []

    def _enter_epoch(self, process: Callable[[bytes], None], body: bytes) -> list[Message]:
        transition, version = int.from_bytes(body[:2]), self._version or MAX_VERSION
        try:
            process(body[2:])
        except ValueError as error:
            log.warning("Asking to be added to the encrypted call again: %s", error)
            return [Message(Op.INVALID_COMMIT_WELCOME, {"transition_id": transition}), *self._begin(version)]
        return self._prepare(transition, version)
