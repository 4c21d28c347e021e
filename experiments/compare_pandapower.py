"""Compare the power flow of random radial networks with pandapower's."""

from parkwatt.experiments.benchmarks.networks import main

if __name__ == "__main__":
    main()
