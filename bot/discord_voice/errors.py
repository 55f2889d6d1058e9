from voice.errors import FloorkeeperError


class JoinError(FloorkeeperError):
    """The bot could not enter a voice channel, or stay in it."""
