"""What `stockage init` writes: the settings file, empty tables, and the made-up sample."""
