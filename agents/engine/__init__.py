"""SimPy's timeline and Mesa's agents, as the three stories use them."""
