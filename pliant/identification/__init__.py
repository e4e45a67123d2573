"""A user's own robot and payload, from their recordings."""
