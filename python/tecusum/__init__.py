"""Detect faint events that pass through a network of sensors."""
