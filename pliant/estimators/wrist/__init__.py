"""Contact estimation from a wrist force-torque sensor."""
