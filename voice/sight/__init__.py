"""Seeing: pictures that come with a question, and notes on a shared camera or screen."""

from voice.providers.protocols import Image
from voice.sight.images import MAX_IMAGE_BYTES, MAX_IMAGE_PIXELS, read_image
from voice.sight.sight import MAX_IMAGES, Source

__all__ = ["MAX_IMAGES", "MAX_IMAGE_BYTES", "MAX_IMAGE_PIXELS", "Image", "Source", "read_image"]
