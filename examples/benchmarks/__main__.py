"""Run a benchmark from the examples folder: python -m benchmarks NAME [options]."""

import sys
from importlib import import_module

NAMES = (
    "findings",
    "walk",
    "diagnosis",
    "detector",
    "repair",
    "forward",
    "monitor",
    "speed",
    "peers",
    "lazy",
    "command",
)

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in NAMES:
        sys.exit(f"{__doc__}\nNAME is one of: {', '.join(NAMES)}. Each takes --help.")
    import_module(f"benchmarks.{sys.argv[1]}").main(sys.argv[2:])
