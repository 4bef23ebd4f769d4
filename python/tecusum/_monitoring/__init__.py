"""Named ticks in, events out: the one path that the library and every command run."""
