"""A file whose end has not come: it is decided from its first lines, and then read as it arrives."""
