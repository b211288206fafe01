"""The benchmarks behind the figures in the docs. Run ``python -m benchmarks`` from examples/."""
