"""Product structures and supply chains, as plain data."""
