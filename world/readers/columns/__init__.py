"""What all readers share: finding columns, converting times, and reporting skipped rows."""
