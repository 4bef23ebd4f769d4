"""Sets up the core's trackers, which condition readings, from quiet data."""
