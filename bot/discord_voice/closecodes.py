"""What to do when the voice gateway hangs up."""

from enum import Enum, auto

DROPPED = 1006
SPOILT = 4006  # also for a session that we ourselves find to be of no more use


class Remedy(Enum):
    RESUME = auto()  # the same session on a new websocket
    REJOIN = auto()  # leave the channel and enter it again
    FOLLOW = auto()  # go to another server if Discord names one, else leave
    STOP = auto()


_RULES = {
    1000: (Remedy.FOLLOW, "Discord ended the call"),
    4001: (Remedy.STOP, "Discord did not know a message the bot sent"),
    4002: (Remedy.STOP, "Discord could not read a message the bot sent"),
    4003: (Remedy.STOP, "The bot spoke to the voice server before signing in"),
    4004: (Remedy.STOP, "The voice server refused the bot's voice token"),
    4005: (Remedy.STOP, "The bot signed in to the voice server twice"),
    4006: (Remedy.REJOIN, "The voice session is no longer valid"),
    4009: (Remedy.REJOIN, "The voice session timed out"),
    4011: (Remedy.REJOIN, "Discord could not find the voice server"),
    4012: (Remedy.STOP, "The voice server did not accept the bot's protocol"),
    4014: (Remedy.FOLLOW, "The bot was disconnected from the voice channel"),
    4015: (Remedy.RESUME, "Discord's voice server crashed"),
    4016: (Remedy.STOP, "The voice server did not accept the bot's encryption mode"),
    4017: (Remedy.STOP, "The channel needs a version of end-to-end encryption (DAVE) that the bot lacks"),
    4020: (Remedy.STOP, "The voice server called a request of the bot's malformed"),
    4021: (Remedy.STOP, "Discord is rate limiting the bot's voice connections"),
    4022: (Remedy.FOLLOW, "Discord ended the call"),
}
_NETWORK = (Remedy.RESUME, "The connection to Discord's voice server was lost")
_UNKNOWN = (Remedy.REJOIN, "The voice server closed the connection")


class HangUpError(Exception):
    """The websocket is gone. The message is fit to show a person."""

    def __init__(self, code: int = DROPPED, words: str | None = None) -> None:
        self.code = code
        self.remedy, usual = _RULES.get(code, _NETWORK if code < 4000 else _UNKNOWN)
        super().__init__(f"{words}." if words else f"{usual} (code {code}).")

    @property
    def is_final(self) -> bool:
        """Whether Discord has said not to reconnect. Any other refusal of a resume calls for a rejoin."""
        return self.code in (4014, 4017, 4021, 4022)
