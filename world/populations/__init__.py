"""Populations of drivers: their arrivals, stays and cars, and their deviations from bookings."""
