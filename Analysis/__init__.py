"""Error analysis and analytic continuation."""
