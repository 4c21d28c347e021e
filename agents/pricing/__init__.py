"""What a price rule is, what it sees, and how its terms become the lots' prices."""
