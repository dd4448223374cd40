"""Pictures of simulations, orbits and spectra."""
