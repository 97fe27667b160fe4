"""Parameter scans: independent runs in directories Temp_k, and one table of their results."""
