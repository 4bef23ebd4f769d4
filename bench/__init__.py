"""The measurements behind docs/results. Run each from the repository's top, as `python -m bench.NAME`."""
