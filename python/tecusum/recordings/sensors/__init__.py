"""Which columns are sensors."""
