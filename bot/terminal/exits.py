"""Exit codes."""

from voice.errors import FloorkeeperError, InputError

SUCCESS, FAILED_CHECK, BAD_INPUT = 0, 1, 2


def code_for(error: FloorkeeperError) -> int:
    return BAD_INPUT if isinstance(error, InputError) else FAILED_CHECK
