"""Real arms: their drivers, the supervisor that stands before them, and emulators of their controllers."""
