"""Regular ticks in, events out: the one path that every command runs."""
