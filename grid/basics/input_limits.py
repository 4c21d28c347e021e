"""Limits on the size of input. Each is far above real use, and is checked before any work."""

MAX_FILE_BYTES = 512 * 2**20
"""One data file, after decompression."""
MAX_TEXT_BYTES = 16 * 2**20
"""One scenario file."""
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 60_000_000
MAX_JSON_VALUES = 20_000_000
"""Lower than MAX_CELLS, because each value of a JSON file becomes a Python object."""
MAX_XML_TAGS = 5_000_000
MAX_NESTING = 32
"""Lists, objects or tags inside each other, in JSON and XML."""

MAX_VEHICLES = 5_000_000
"""Visits in one run."""
MAX_STEPS = 2_000_000
"""Decision steps in one run: 57 years of quarter hours, or nearly four of minutes."""

YEARS = range(1970, 2200)
MAX_SPAN_YEARS = 50
"""From the first time in a log to the last."""
MAX_SILENCE_YEARS = 5
"""Between consecutive times in a log. A longer gap means that a year was mistyped."""
MAX_STAY_DAYS = 360
"""Just under a year, so that a departure typed with next year's number is caught."""
MAX_SESSION_KWH = 5_000
MAX_READING = 1e18
"""A meter's value, in its file's unit."""
MAX_PRICE_PER_KWH = 1e6
"""In any currency."""
