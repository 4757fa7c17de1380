"""Published shocks and control sets, one name away."""
