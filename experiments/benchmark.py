"""Time parkwatt beside ACN-Sim and EV2Gym."""

from parkwatt.experiments.benchmarks.other_simulators import main

if __name__ == "__main__":
    main()
