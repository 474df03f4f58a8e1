"""The benchmarks that need the window. Each runs in a fresh process."""
