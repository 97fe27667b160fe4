"""Numerics and file formats that know no model and no workflow."""
