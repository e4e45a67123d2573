"""Every name, parameter and flag of the release is still there, and means what it did."""

import importlib
import json
import pkgutil

import gymnasium as gym
import mujoco
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import pliant
import pliant.cli

from . import cases, probes
from .release import INTERFACE, STORED, assert_holds, assert_prints_its_keys, read_json

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
LISTED = INTERFACE["listed"]
SPECS = read_json(STORED / "specs.json")


def assert_takes_the_same_calls(present, released):
    for name, old in released.items():
        assert name in present, f"{name} is gone"
        is_widened = old["kind"] in ("POSITIONAL_ONLY", "KEYWORD_ONLY") and present[name]["kind"] == POSITIONAL[1]
        assert present[name]["kind"] == old["kind"] or is_widened, name
        if old["default"] == probes.COMPUTED:
            assert present[name]["default"] != probes.REQUIRED, name
        elif old["default"] != probes.REQUIRED:
            assert_holds(present[name]["default"], old["default"], f"the default of {name}")
    places = [name for name, old in released.items() if old["kind"] in POSITIONAL]
    assert list(present)[: len(places)] == places
    for name in present.keys() - released.keys():
        assert present[name]["default"] != probes.REQUIRED or present[name]["kind"].startswith("VAR_"), name


@pytest.mark.parametrize("name", INTERFACE["names"])
def test_a_name_is_there_and_takes_the_same_calls(name):
    thing = pkgutil.resolve_name(name)
    if INTERFACE["names"][name] is not None:
        assert_takes_the_same_calls(probes.parameters(thing), INTERFACE["names"][name])


@pytest.mark.parametrize("module", probes.MODULES)
def test_a_star_import_gives_the_same_names(module):
    paths = [name.rpartition(".") for name in INTERFACE["names"]]
    assert {name for home, _, name in paths if home == module} <= set(importlib.import_module(module).__all__)


def test_the_errors_are_caught_as_before():
    assert issubclass(pliant.ArmStoppedError, RuntimeError)
    assert issubclass(pliant.InputError, ValueError)
    with pytest.raises(pliant.InputError):
        pliant.Robot.load("no-such-robot")


def test_the_installed_command_and_the_version_are_there(pliant_command):
    assert pkgutil.resolve_name("pliant.cli:main") is pliant.cli.main
    assert pliant_command("--version")[:2] == (0, f"pliant {pliant.__version__}\n")
    assert pliant_command("run", "No-Such-v0")[0] == 2


@pytest.fixture(scope="module")
def commands():
    return probes.commands()


@pytest.mark.parametrize("verb", INTERFACE["commands"])
def test_a_command_takes_the_same_arguments_and_flags(commands, verb):
    present = commands[verb]
    released = INTERFACE["commands"][verb]
    pairs = {flag: (present["options"].get(flag), old) for flag, old in released["options"].items()}
    pairs |= dict(enumerate(zip(present["arguments"], released["arguments"], strict=False)))
    assert len(present["arguments"]) >= len(released["arguments"])
    for name, (new, old) in pairs.items():
        assert new is not None, f"{name} is gone"
        assert new.get("sets") == old.get("sets"), name
        assert new["repeats"] or not old["repeats"], name
        assert old["default"] in (probes.REQUIRED, new["default"]), name
    added = [usage for flag, usage in present["options"].items() if flag not in released["options"]]
    added += present["arguments"][len(released["arguments"]) :]
    assert all(usage["default"] != probes.REQUIRED for usage in added)


@pytest.mark.parametrize("verb", cases.QUICK_COMMANDS)
def test_a_command_prints_the_same_keys(answer, verb):
    assert_prints_its_keys(verb, answer(*cases.QUICK_COMMANDS[verb].split()))


def test_everything_that_was_listed_still_is(answer):
    listed = answer("list")
    for kind, names in LISTED.items():
        assert set(names) <= set(listed[kind]), kind
    for name, presets in LISTED["presets"].items():
        assert set(presets) <= set(listed["presets"][name]), name


@pytest.mark.parametrize("kind", ["Robot", "Payload", "Sensor"])
def test_the_shipped_files_load_by_name(kind):
    document = getattr(pliant, kind)
    for name in LISTED[f"{kind.lower()}s"]:
        assert name in document.shipped()
        assert isinstance(document.load(name), document)


@pytest.mark.parametrize(("role", "control"), [("estimator", "position"), ("controller", "torque")])
def test_each_name_and_preset_gives_the_same_class(role, control):
    env = gym.make("pliant/Panda-Push-v0", control=control)
    for name, class_name in INTERFACE[f"{role}s"].items():
        kind = pkgutil.resolve_name(f"pliant.{role}s.{class_name}")
        assert isinstance(getattr(pliant.make_policy(env, **{role: name}), role), kind), name
        for preset in LISTED["presets"].get(name, []):
            assert isinstance(kind.preset(preset), kind)


def test_a_name_takes_a_preset_and_parameters():
    env = gym.make("pliant/UR5-Push-v0")
    policy = pliant.make_policy(env, "kfo-zoh@huang-ur5", "fast-return@huang-ur5(alpha=2, axes='x y z')")
    assert policy.estimator.discretisation == "zoh"
    assert policy.controller.alpha == 2
    assert policy.controller.axes == "x y z"
    assert policy.controller.dead_band == "hard"


@pytest.mark.parametrize(("task", "estimator"), [("Push", "KFO"), ("Guide", "FrictionKF")])
def test_a_policy_has_the_same_default_parts(task, estimator):
    policy = pliant.make_policy(gym.make(f"pliant/UR5-{task}-v0"))
    assert isinstance(policy, pliant.Policy)
    assert isinstance(policy.estimator, getattr(pliant.estimators, estimator))
    assert isinstance(policy.controller, pliant.controllers.Admittance)


def test_a_running_policy_shows_its_estimate_and_takes_orders():
    env = gym.make("pliant/UR5-Push-v0")
    policy = pliant.make_policy(env, "wrist", "admittance")
    observation, _ = env.reset(seed=0)
    policy.reset(observation)
    policy.controller.set_gains(mass=(9, 0.3), damping=(100, 3), stiffness=0)
    policy.estimator.tare_again()
    assert policy(observation).shape == (6,)
    assert policy.estimator.bias.shape == (6,)
    assert isinstance(policy.estimate, pliant.estimators.Estimate)
    for name in ("wrench", "tau_ext", "wrench_std", "threshold", "tau_threshold"):
        assert getattr(policy.estimate, name).shape == (6,)
    assert_holds(policy.estimate, {"contact": False, "collision": False, "link": -1, "valid": True})
    assert isinstance(policy.collision(), pliant.estimators.Collision)
    assert_holds(policy.collision(), {"link": None, "point": None, "force": None})
    assert isinstance(policy.collision().reason, str)


def assert_is_the_arm(arm, observation):
    for key in ("time", "q", "dq", "tau", "ft", "pose", "reference", "q_ref", "dq_ref"):
        np.testing.assert_array_equal(getattr(arm, key), observation[key], key)
    assert arm.dt == pytest.approx(0.002)
    assert isinstance(arm.robot, pliant.Robot)
    assert arm.jacobian.shape == (6, 7)
    assert arm.inertia.shape == arm.coriolis.shape == (7, 7)
    assert arm.gravity.shape == arm.friction.shape == (7,)


@pytest.mark.parametrize(
    ("estimated", "commanded", "echoed"),
    [("tau_ext", "pose", "reference"), ("wrench", "position", "q_ref"), ("wrench", "torque", "tau")],
)
def test_own_methods_see_the_same_arm_and_give_the_same_answers(estimated, commanded, echoed):
    value = np.arange(7.0 if estimated == "tau_ext" else 6.0)
    calls = []

    class Estimator(pliant.estimators.PlainEstimator):
        reads = ("tau", "ft")
        gives = estimated

        def reset(self, arm):
            calls.append("estimator")

        def update(self, arm):
            assert_is_the_arm(arm, observation)
            return value

    class Controller(pliant.controllers.PlainController):
        gives = commanded

        def reset(self, arm):
            calls.append("controller")

        def update(self, arm, estimate):
            assert_is_the_arm(arm, observation)
            np.testing.assert_array_equal(getattr(estimate, estimated), value)
            return getattr(arm, echoed)

    env = gym.make("pliant/Panda-Push-v0", control="torque" if commanded == "torque" else "position")
    policy = pliant.make_policy(env, Estimator(), Controller())
    observation, _ = env.reset(seed=0)
    policy.reset(observation)
    assert calls == ["estimator", "controller"]
    expected = observation["tau" if commanded == "torque" else "q_ref"]
    np.testing.assert_allclose(policy(observation), expected, atol=1e-3)


@pytest.mark.parametrize("env_id", LISTED["environments"])
def test_an_environment_has_the_same_timing_and_spaces(env_id):
    """Under position control, that is tested through its saved spec."""
    for control in ("torque", "admittance"):
        if released := INTERFACE["environments"].get(f"{env_id} {control}"):
            assert_holds(probes.environment(gym.make(env_id, control=control)), released, control)


def first_steps(env, seed=1, **reset):
    observation, info = env.reset(seed=seed, options=reset or None)
    for _ in range(2):
        observation, reward, _, _, info = env.step(observation["q_ref"])
    return observation | info | {"reward": reward}


def saved_spec(kind, env_id):
    return EnvSpec.from_json(json.dumps(SPECS[kind][env_id]))


@pytest.mark.parametrize("env_id", LISTED["environments"])
def test_a_saved_spec_makes_an_environment_with_the_same_timing_and_spaces(env_id):
    """It names the entry points and their arguments, so those are part of the promise."""
    env = gym.make(saved_spec("single", env_id))
    assert_holds(probes.environment(env), INTERFACE["environments"][f"{env_id} position"])


@pytest.mark.parametrize("env_id", ["pliant/UR5-Insert-v0", "pliant/Panda-Carry-v0", "pliant/Planar2R-Collide-v0"])
def test_a_saved_spec_makes_the_same_environment_and_the_same_batch(env_id):
    usual = gym.make(env_id)
    single = gym.make(saved_spec("single", env_id))
    batch = gym.make_vec(saved_spec("batch", env_id))
    assert batch.num_envs == 2
    alone = first_steps(single)
    together = first_steps(batch)
    for key, value in first_steps(usual).items():
        np.testing.assert_array_equal(alone[key], value, key)
        np.testing.assert_array_equal(together[key][0], value, key)


def test_a_saved_spec_keeps_its_version_once_the_person_acts():
    """Versions may differ only in their people and rewards, which the first steps do not show."""
    env_id = "pliant/UR5-Guide-v0"
    returns = []
    for env in (gym.make(env_id), gym.make(saved_spec("single", env_id))):
        posture = env.reset(seed=1)[0]["q_ref"]
        returns.append(sum(env.step(posture)[1] for _ in range(400)))
    assert returns[0] == returns[1]


OPTIONS = {
    "realism": [
        "ideal",
        "nominal",
        "harsh",
        pliant.Realism(level="ideal", dry_friction=True, command_lag=(0.02, 0.04)),
    ],
    "guard": [True, False, None],
    "safety": [pliant.Safety(speed=0.4), None],
    "robot": ["ur5e", STORED / "saved-robot.toml", pliant.Robot.load("ur5")],
    "payload": ["cylinder", "franka-hand", "none", None, pliant.Payload(mass=1.0)],
    "sensor": ["mini45", "none", None, pliant.Sensor.load("mini45")],
    "person": [pliant.Person(stiffness=500), pliant.Script([0, 1], [[1, 0, 0], [2, 0, 0]]), "none", None],
    "population": ["test", "train", "outside"],
    "render_mode": ["rgb_array", None],
    "threads": [1],
}


@pytest.mark.parametrize("option", OPTIONS)
def test_an_option_takes_the_same_values(option):
    for value in OPTIONS[option]:
        gym.make("pliant/UR5-Push-v0", **{option: value}).close()


def test_the_options_of_particular_arms_and_tasks_are_taken():
    gym.make("pliant/Panda-Push-v0", servo="roveda")
    gym.make("pliant/UR5-Collide-v0", obstacle_stiffness=50_000)
    gym.make("pliant/UR5-Insert-v0", obstacle_stiffness=np.inf)
    gym.make("pliant/UR5-Guide-v0", control="admittance", estimator="kfo")


@pytest.mark.parametrize(("arm", "scheme"), [("UR5", "ur"), ("Panda", "franka"), ("LWR", "fri")])
def test_the_addresses_of_real_arms_are_taken(arm, scheme):
    """Nothing connects before a reset."""
    addresses = {"hardware": f"{scheme}://{cases.HOST}", "wrist_sensor": f"netft://{cases.HOST}:49152?http=8080"}
    gym.make(f"pliant/{arm}-Push-v0", payload="none", allow_motion=True, **addresses).close()


def test_the_options_set_the_timing_and_the_hand():
    env = gym.make("pliant/UR5-Push-v0", rate=250, seconds=2, hand_stiffness=700)
    assert env.unwrapped.dt == 0.004
    assert env.unwrapped.ticks == 500
    assert first_steps(env)["hand_stiffness"][0] == pytest.approx(700)
    assert isinstance(env.unwrapped.model, mujoco.MjModel)


def test_a_reset_takes_the_same_options():
    envs = gym.make_vec("pliant/UR5-Push-v0", num_envs=2)
    q = np.add(pliant.Robot.load("ur5").home, [[0.1], [0.2]])
    begun = first_steps(envs, seed=[5, 9], q=q, hand_stiffness=[400, 800])
    np.testing.assert_allclose(begun["true_q"], q, atol=1e-3)
    assert begun["hand_stiffness"][:, 0] == pytest.approx([400, 800])
    observation, _ = envs.reset(options={"reset_mask": np.array([True, False])})
    assert observation["time"] == pytest.approx([0, 0.016])


def test_a_model_of_stable_baselines_exports_to_a_policy(tmp_path):
    from stable_baselines3 import PPO

    envs = gym.make_vec("pliant/UR5-Guide-v0", num_envs=2, control="admittance")
    wrapped = pliant.learning.stable_baselines_env(envs)
    model = PPO("MlpPolicy", wrapped, n_steps=32, seed=0)
    pliant.learning.export(model, envs, tmp_path / "policy.json")
    policy = pliant.make_policy(envs, controller=pliant.controllers.Learned(file=tmp_path / "policy.json"))
    observations = wrapped.reset()
    np.testing.assert_allclose(policy(observations), model.predict(observations, deterministic=True)[0], atol=1e-5)
