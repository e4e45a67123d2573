"""How each stored file is used, when its expected values are written and when they are compared."""

HOST = "127.0.84.1"  # on loopback: where the emulator listened for `pliant check`
REPLAY = "replay simulated.csv --robot saved-robot.toml --sensor mini45"

# The option of the environment that each robot, payload and sensor file goes into.
FILES = {
    "identified.toml": "robot",
    "imported.toml": "robot",
    "checked.toml": "robot",
    "given/least-robot.toml": "robot",
    "saved-robot.toml": "robot",
    "fitted-payload.toml": "payload",
    "saved-payload.toml": "payload",
    "given/least-payload.toml": "payload",
    "saved-sensor.toml": "sensor",
    "given/least-sensor.toml": "sensor",
}
# One task has a spring and the other none, which makes the two layouts of a policy.
TRAININGS = {"ppo": "pliant/UR5-Guide-v0", "sac": "pliant/UR5-Push-v0"}
TRAINED_STEPS = {"ppo": 128, "sac": 40}

# Commands that are quick enough to run each time. Their paths begin in a copy of the stored folder.
QUICK_COMMANDS = {
    "list": "list",
    "run": "run UR5-Push-v0 --seconds 0.1",
    "replay": f"{REPLAY} --estimator gmo",
    "payload": "payload poses.csv --robot ur5 --sensor mini45",
    "import": "import given/six.urdf --out new.toml --tip link6 --base link0 --like ur5",
    "verify": "verify --estimator given/own.py:Residual --robot ur5",
}
QUICK_TUNE = "tune UR5-Push-v0 admittance --estimator oracle --budget 250 --seconds 0.02 --jobs 1"


def train_command(algorithm):
    return ["train", TRAININGS[algorithm], "--algorithm", algorithm, "--arms", 2, "--seconds", 1, "--out", algorithm]
