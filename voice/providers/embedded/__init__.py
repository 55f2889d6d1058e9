"""Speech models that run in this process, from wheels."""
