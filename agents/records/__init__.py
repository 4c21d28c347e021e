"""The records that agents exchange and log: bookings, visits, payments, readings and reasons."""
