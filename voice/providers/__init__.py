"""Speech and language services, one module each, behind the protocols in `protocols`."""
