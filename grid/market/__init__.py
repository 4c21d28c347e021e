"""Energy prices, tariffs and monthly bills."""
