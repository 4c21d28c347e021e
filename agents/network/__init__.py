"""What joins the lots: their trades, and the feeder's outages."""
