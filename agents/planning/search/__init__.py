"""Heuristic searches for a charging schedule: annealing, a genetic algorithm and a swarm."""
