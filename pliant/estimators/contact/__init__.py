"""From external joint torques to a wrench, a contact flag and a place on the arm."""
