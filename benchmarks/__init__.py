"""Speed and solution quality beside the peers: `python -m benchmarks`."""
