"""Figures. Each series has its own marker and dash, so that none depends on colour."""
