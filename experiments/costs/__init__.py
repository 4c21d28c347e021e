"""The prices, lives and cash flows of equipment."""
