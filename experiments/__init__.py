"""The paper's figures, benchmarks and worked examples. Run one as `python -m experiments.NAME`."""
