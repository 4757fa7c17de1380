"""Size and power, on simulated designs and on the user's own data."""
