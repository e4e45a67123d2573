"""Huang et al.: the observers on a UR5, the variable admittance, and the assembly on a Panda."""

from pliant.bench.papers import huang_admittance, huang_observers
from pliant.bench.papers.claims import Findings


def reproduce() -> Findings:
    findings = Findings("A UR5 at 125 Hz and a Panda at 400 Hz, both with nominal realism, over 8 seeds.")
    for experiment in (*huang_observers.EXPERIMENTS, *huang_admittance.EXPERIMENTS):
        experiment(findings)
    return findings
