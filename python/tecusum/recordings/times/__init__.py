"""Rows onto ticks."""
