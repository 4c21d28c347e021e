"""Time and check the reliability methods."""

from parkwatt.experiments.benchmarks.reliability import main

if __name__ == "__main__":
    main()
