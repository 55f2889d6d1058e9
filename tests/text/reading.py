from voice.replies.text import Say, ScriptReader


def read_pieces(pieces, **options):
    reader = ScriptReader(**options)
    return [beat for piece in pieces for beat in reader.feed(piece)] + reader.finish()


def read(text, **options):
    """Stream the text three characters at a time, so that markers straddle tokens."""
    return read_pieces([text[at : at + 3] for at in range(0, len(text), 3)], **options)


def said(text, **options):
    return [beat.text for beat in read(text, **options) if isinstance(beat, Say)]
