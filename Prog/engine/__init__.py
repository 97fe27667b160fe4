"""The sweep. It knows operators, and no model, file format or analysis."""
