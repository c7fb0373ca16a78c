"""A fit as typed data: its record, tables, folder and wording."""
