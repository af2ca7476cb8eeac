"""Files as grids of cells, whatever their format. Nothing here knows what a cell means."""
