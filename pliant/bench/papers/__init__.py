"""The papers' experiments, rerun with their published parameters. Each module has a `reproduce()`."""

PAPERS = {
    "huang": "Huang et al., Variable Parameter Admittance Control of Robot Based on a Virtual Force/Torque Sensor",
    "farsoni": "Farsoni et al., Compensation of Load Dynamics for Admittance Controlled Interactive Industrial Robots "
    "using a Quaternion-based Kalman Filter",
    "de-luca": "De Luca and Mattone, Sensorless Robot Collision Detection and Hybrid Force/Motion Control",
    "roveda": "Roveda et al., External Joint Torques Estimation for a Position-Controlled Manipulator Employing an "
    "Extended Kalman Filter",
}
