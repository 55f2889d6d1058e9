"""What `doctor` tries. A check returns what it found, or raises an error that says how to mend it."""
