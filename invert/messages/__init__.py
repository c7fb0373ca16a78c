"""Messages as data: text with changes to a case in it, which each face words in its own way."""
