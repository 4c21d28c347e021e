"""Time long runs, many runs and many lots."""

from parkwatt.experiments.benchmarks.scale import main

if __name__ == "__main__":
    main()
