"""What a room needs around it, whether its people are on Discord or in a browser."""
