"""The friction-aware Kalman filter."""
