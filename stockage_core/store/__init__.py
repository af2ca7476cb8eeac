"""Runs on disk, their DuckDB views, and exports to ERP systems."""
