"""What the benchmark commands share: the work folder, the tools, measuring, saved results and tables."""
