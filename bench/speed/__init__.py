"""The speed benchmarks. Each section has `measure()`, which returns JSON data, and `tables(data)`."""
