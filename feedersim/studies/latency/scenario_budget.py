"""The delay budget of one scenario alone, which takes a moment where its risks take seconds."""

from feedersim.model.scenario import Scenario
from feedersim.protection.differentials import differential_ways
from feedersim.simulation.case import case_of, played_scheme
from feedersim.studies.latency.delay_budget import BaselineJob
from feedersim.studies.latency.risk import OneCase


def scenario_budgets_ms(scenario: Scenario) -> tuple[int | None, int | None] | None:
    """At the worst edge of the scatter, and without it. Each is None if no delay does harm.

    None for a scheme with a line differential, whose samples a budget does not cover.
    """
    scheme = played_scheme(scenario)
    if any(differential_ways(scheme)):
        return None
    found = BaselineJob(scheme, OneCase(case_of(scenario)), scenario.seed, None).prepare()(0)
    return found.budget_ms, found.nominal_budget_ms
