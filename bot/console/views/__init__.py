"""Each module words a room's events for one kind of client."""
