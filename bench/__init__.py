"""The measurements behind docs/results. Run each from the top of the repository, as `python -m bench.NAME`."""
