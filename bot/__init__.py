"""The Floorkeeper application: Discord, the command line and the wiring."""
