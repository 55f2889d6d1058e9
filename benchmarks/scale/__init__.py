"""Many rooms at once."""
