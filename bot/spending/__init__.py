"""What calls use, what that costs, and the limits on it. Nothing here knows Discord."""
