"""What the paper scripts share."""
