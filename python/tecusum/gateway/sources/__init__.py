"""Bytes in, ticks out."""
