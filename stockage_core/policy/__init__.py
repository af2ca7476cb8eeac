"""Arrays in; reorder points and order quantities out. Mathematics only: no files, frames or settings."""
