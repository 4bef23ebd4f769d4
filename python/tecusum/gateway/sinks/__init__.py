"""Events and status out."""
