"""Time the reading of large charging logs."""

from parkwatt.experiments.benchmarks.reading import main

if __name__ == "__main__":
    main()
