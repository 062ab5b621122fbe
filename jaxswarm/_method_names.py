"""The methods by name, readable without importing JAX."""

# name: (class in jaxswarm.methods, what it is). A method listed here joins the contract suite.
METHODS = {
    "pso": ("PSO", "Particle swarm"),
    "ale-pso": ("ALEPSO", "Swarm with scheduled coefficients and a barrier (Vannucci 2009)"),
}
