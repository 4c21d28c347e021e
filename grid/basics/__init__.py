"""What every layer uses: errors, settings, arrays, the calendar and the limits on input."""
