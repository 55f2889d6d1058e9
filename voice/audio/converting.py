"""FFmpeg's converter of sample formats, layouts and rates."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from av import AudioResampler


def frame_converter(
    sample_format: str, layout: str | None = None, rate: int | None = None, frame_size: int | None = None
) -> "AudioResampler":
    """By default each would get a thread for every core, which only the garbage collector ends."""
    import av

    try:
        return av.AudioResampler(sample_format, layout, rate, frame_size, threads=1)
    except TypeError:  # An older PyAV, which is all that some systems can install, offers no choice.
        return av.AudioResampler(sample_format, layout, rate, frame_size)
