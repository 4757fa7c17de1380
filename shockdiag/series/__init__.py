"""Time series: reading, periods, alignment, factors and VAR shocks."""
