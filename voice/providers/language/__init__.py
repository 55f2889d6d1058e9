"""Language models behind HTTP APIs."""
