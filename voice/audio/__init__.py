"""PCM, resampling, files and the mixer."""
