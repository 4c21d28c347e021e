"""The network between the lots: dispatch, metering, trades, outages and islands."""
