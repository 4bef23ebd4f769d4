"""Thresholds and planning."""
