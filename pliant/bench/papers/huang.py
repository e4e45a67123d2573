"""Huang et al.: the observers on a UR5, the variable admittance, and the assembly on a Panda."""

from pliant.bench.papers import huang_admittance, huang_observers
from pliant.bench.papers.claims import Findings


def reproduce() -> Findings:
    findings = Findings("A UR5 at 125 Hz and a Panda at 400 Hz, both with nominal realism, over 8 seeds.")

    huang_observers.compare_on_circle(findings)
    huang_observers.time_updates(findings)
    huang_observers.compare_with_real_sensor(findings)
    huang_observers.weigh_bearing(findings)

    huang_admittance.time_reactions(findings)
    huang_admittance.vary_alpha(findings)
    huang_admittance.push_below_threshold(findings)
    huang_admittance.assemble_bearing(findings)
    return findings
