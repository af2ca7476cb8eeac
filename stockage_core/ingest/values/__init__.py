"""Cells as dates, numbers, identifiers, units and kinds of movement."""
