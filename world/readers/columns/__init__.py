"""What all readers share: finding columns, timing rows, and reporting what was skipped."""
