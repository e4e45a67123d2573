"""From a desired tool pose to joint commands within the limits."""
