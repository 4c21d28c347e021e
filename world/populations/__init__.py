"""Who comes, when, and how far they keep their word."""
