"""Fits the core's conditioning stages to quiet readings."""
