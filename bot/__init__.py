"""The Floorkeeper application: Discord, the command line and the wiring. No name in it is public."""

__all__: list[str] = []
