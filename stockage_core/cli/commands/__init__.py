"""One module per command. Each has a `command` function and a `PANEL`, and imports its work inside the function."""
