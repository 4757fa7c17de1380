"""Test whether the past predicts a macroeconomic shock."""
from shockdiag.simulation.lab import simulate
