"""What prices, loads and other series share: the interval of each row, and joining files."""
