"""A finished fit: its record, its tables, and its folder."""
