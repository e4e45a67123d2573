import pliant


class Wristless(pliant.estimators.PlainEstimator):
    def update(self, arm):
        return arm.gravity - arm.tau + 10
