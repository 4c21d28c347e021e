"""The simulation's use of SimPy for time, and of Mesa for agents."""
