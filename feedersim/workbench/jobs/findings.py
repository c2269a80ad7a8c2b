"""The check that follows each change of a setting."""

from feedersim.model.scheme import Scheme
from feedersim.studies.grading.check import CheckResult, check
from feedersim.workbench.jobs.background import JobChannel


def findings(channel: JobChannel, scheme: Scheme) -> CheckResult:
    return check(scheme, progress=channel.progress)
