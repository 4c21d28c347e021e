"""What prices, loads and other series share: finding each row's interval, and joining files."""
