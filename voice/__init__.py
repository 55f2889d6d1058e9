"""The conversation engine. It knows nothing of Discord."""
