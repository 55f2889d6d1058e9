"""What people are told, and what they can refuse."""
