"""What quiet readings look like, and which change to look for."""
