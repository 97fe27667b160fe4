"""The parts of a run: its input, its chains, the loop over bins, and the processes that share the work."""
