"""The files and pictures of `python -m Analysis.Max_SAC`. The numerics are in Libraries.maxent."""
