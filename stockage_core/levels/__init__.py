"""Frames of lines in; their costs, demand estimates and levels out. The bridge from frames to `policy`."""
