"""Stockage: issue records in, stock levels out."""
