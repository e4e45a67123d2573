"""A simulated arm behind the real protocol of its controller, for rehearsing a deployment."""
