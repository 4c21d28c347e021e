"""Reinforcement learning: a Gymnasium environment, a small learner, and its agents as policies."""
