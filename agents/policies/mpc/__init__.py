"""The policy `mpc`. The controller that it shares with other policies is in `agents/control`."""
