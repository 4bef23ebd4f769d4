"""Other inputs as tables."""
