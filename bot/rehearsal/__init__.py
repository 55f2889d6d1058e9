"""The real bot in a call on the loopback Discord, with synthetic people: the demo, and `simulate --real`."""
