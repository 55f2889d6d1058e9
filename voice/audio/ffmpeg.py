"""The calls to PyAV that differ between its releases. Which one pip picks depends on the system."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from av import AudioResampler
    from av.container import InputContainer


def open_container(file: object, formats: str, options: Mapping[str, str] | None = None) -> "InputContainer":
    """Name only `formats` that hold their own audio: playlists and scripts name other files and addresses."""
    import av

    # Before 19, a tag that is not UTF-8 is an error by default. Since then, this argument is one.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    contained = {**(options or {}), "format_whitelist": formats, "protocol_whitelist": "none"}
    container: InputContainer = av.open(file, "r", options=contained, **lenient)
    return container


def frame_converter(
    sample_format: str, layout: str | None = None, rate: int | None = None, frame_size: int | None = None
) -> "AudioResampler":
    """By default each would get a thread for every core, which only the garbage collector ends."""
    import av

    try:
        return av.AudioResampler(sample_format, layout, rate, frame_size, threads=1)
    except TypeError:  # Older releases offer no choice.
        return av.AudioResampler(sample_format, layout, rate, frame_size)
