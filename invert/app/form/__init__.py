"""What has been entered, and the rules by which it changes."""
