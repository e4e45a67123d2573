"""Defaults that several packages share. The command's `--help` needs some, so this module imports nothing."""

GRAVITY = 9.81  # m/s², where no robot file says otherwise

DEFAULT_ESTIMATOR = "kfo"
TUNING_ESTIMATOR = "friction-kf"  # what the shipped gains were tuned on, and the shipped policies trained on
