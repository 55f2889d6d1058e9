"""A simulated member's end of DAVE, behind a seam so that tests can put another implementation there."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import davey


class Keys(Protocol):
    """One member's keys, from a new key package until the group is next reset."""

    @property
    def privacy_code(self) -> str | None: ...

    def key_package(self) -> bytes: ...

    def commit(self, proposals: bytes, user_ids: list[int]) -> bytes | None: ...

    def process_commit(self, commit: bytes) -> None: ...

    def process_welcome(self, welcome: bytes, user_ids: list[int]) -> None: ...

    def encrypt(self, opus: bytes) -> bytes | None: ...

    def decrypt(self, user_id: int, frame: bytes) -> bytes | None: ...


# From a user id, a channel id and the server's external sender package.
MakeKeys: TypeAlias = Callable[[int, int, bytes], Keys]


class DaveyKeys:
    def __init__(self, user_id: int, channel_id: int, external_sender: bytes) -> None:
        self._session = davey.DaveSession(1, user_id, channel_id)
        self._session.set_external_sender(external_sender)

    @property
    def privacy_code(self) -> str | None:
        return self._session.voice_privacy_code or None

    def key_package(self) -> bytes:
        return self._session.get_serialized_key_package()

    def commit(self, proposals: bytes, user_ids: list[int]) -> bytes | None:
        result = self._session.process_proposals(davey.ProposalsOperationType.append, proposals[1:])
        return result.commit + (result.welcome or b"") if result else None

    def process_commit(self, commit: bytes) -> None:
        self._session.process_commit(commit)

    def process_welcome(self, welcome: bytes, user_ids: list[int]) -> None:
        self._session.process_welcome(welcome)

    def encrypt(self, opus: bytes) -> bytes | None:
        return self._session.encrypt_opus(opus) if self._session.ready else None

    def decrypt(self, user_id: int, frame: bytes) -> bytes | None:
        try:
            return self._session.decrypt(user_id, davey.MediaType.audio, frame)
        except ValueError:
            return None
