"""Bytes into rows."""
