"""Linear differential equations with periodic coefficients: their periodic solutions, and their multipliers."""
