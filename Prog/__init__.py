"""Models and their simulation."""
