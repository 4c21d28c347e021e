"""Time parkwatt beside ACN-Sim and EV2Gym."""

from parkwatt.experiments.benchmarks.peers import main

if __name__ == "__main__":
    main()
