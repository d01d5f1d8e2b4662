"""Thin routes over the station's rules, a module for each tag of the spec."""
