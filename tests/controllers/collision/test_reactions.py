import numpy as np
from helpers import assert_within_limits, make, play, steady


def force_of(run):
    return np.linalg.norm(run["contact_force"], axis=1)


def test_each_reaction_does_what_it_says(robot):
    def hit(controller, control="position"):
        return play(make(robot, "collide", control=control), "kfo", controller, seed=1)

    ploughing = hit("track")
    stopped = hit("stop")
    retreated = hit("retreat")
    limp = hit("float", "torque")
    assert force_of(stopped).max() < 0.7 * force_of(ploughing).max()
    assert force_of(stopped)[-1] > 10
    assert force_of(retreated)[-1] == 0
    assert force_of(limp)[-1] < 0.8 * force_of(stopped)[-1]
    env = make(robot, "collide")
    for run in (stopped, retreated):
        assert np.ptp(run["action"][run["time"] > 3], axis=0).max() < 1e-9
        assert_within_limits(env.setup.arm.robot, run["action"], env.dt)


def test_a_floating_arm_gives_way_to_a_light_push():
    env = make("panda", control="torque", person=steady([0, 15, 0], 0.5, 1.0), seconds=2.5)
    limp = play(env, "kfo", "float")["true_pose"][:, 1]
    stopped = play(env, "kfo", "stop")["true_pose"][:, 1]
    assert limp[-1] - limp[0] > 0.05
    assert abs(stopped[-1] - stopped[0]) < 0.005
