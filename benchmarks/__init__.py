"""Each module regenerates one section of docs/benchmarks.md: `python -m benchmarks.NAME`."""
