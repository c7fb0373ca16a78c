"""From the files and options that users bring to a case in plain floats."""
