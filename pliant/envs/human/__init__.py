"""Models of the person at the tool."""
