"""Music in a room: the player, its tools, and where songs come from."""
