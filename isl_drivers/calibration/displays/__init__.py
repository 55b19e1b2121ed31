"""Ways to put a test picture on the panel."""
