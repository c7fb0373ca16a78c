"""The state of a tab as HTML. Text from users enters only as text, or inside an image."""
