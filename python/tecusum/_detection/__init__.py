"""Ticks in, alarms out."""
