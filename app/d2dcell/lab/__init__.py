"""Simulation, sweeps and figures."""
