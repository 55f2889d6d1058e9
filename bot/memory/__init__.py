"""What a room remembers: its thread, a summary of the older part, and facts. Nothing here knows Discord."""
