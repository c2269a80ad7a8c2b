"""The results of `check` and `grade` as sentences and tables."""

from collections import Counter
from collections.abc import Iterable

from feedersim.report.text.table import Table, counts_text, number
from feedersim.studies.grading.check import CheckResult
from feedersim.studies.grading.findings import Finding
from feedersim.studies.grading.grade import GradeResult
from feedersim.wording import listed


def _counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"


def check_sentence(result: CheckResult, with_margin: bool = True) -> str:
    counts = Counter(finding.severity for finding in result.findings)
    phrases = [_counted(counts[severity], severity) for severity in ("violation", "warning")]
    sentence = f"{listed(phrases).capitalize()} in {_counted(len(result.cases), 'operating case')}."
    margins = [f for f in result.findings if f.kind == "grading" and f.margin_ms is not None]
    tightest = min(margins, key=lambda finding: finding.margin_ms or 0, default=None)
    if tightest and with_margin:
        least_ms = round(tightest.margin_ms or 0, 1)
        sentence += f" The least margin is {least_ms:g} ms, between {listed(tightest.devices)}."
    return sentence


def findings_table(result: CheckResult, findings: Iterable[Finding] | None = None) -> Table:
    rows = [
        [
            finding.severity,
            finding.kind,
            finding.case,
            f"{finding.message} {finding.advice}".strip(),
        ]
        for finding in (result.findings if findings is None else findings)
    ]
    note = (
        "A margin is the time that is left after the breaker has opened and the upstream stage has "
        f"reset. Less than {result.required_margin_ms:g} ms is a violation. For an unlikely fault, "
        "such as one between phases through a high resistance, it is a warning."
    )
    return Table(["Result", "Criterion", "Case", "Finding, and what to change"], rows, note)


def cases_table(result: CheckResult) -> Table:
    return Table(
        ["Operating case", "State of the network"], [list(c) for c in result.cases.items()]
    )


def grade_sentence(result: GradeResult) -> str:
    cases = _counted(len(result.check.cases), "operating case")
    if result.passed:
        return (
            f"The settings meet every criterion in {cases}, with a "
            f"margin of {result.margin_ms:g} ms."
        )
    if result.check.passed:
        return "The settings are not acceptable: the simulation does not confirm them."
    violations = _counted(len(result.check.violations), "violation")
    return (
        "No settings were found that meet every criterion. Those "
        f"that were written have {violations}."
    )


def proof_sentence(result: GradeResult) -> str:
    proofs = result.proofs.values()
    verdicts = sum((Counter(proof.verdicts) for proof in proofs), Counter[str]())
    longest_ms = max((proof.longest_ms or 0 for proof in proofs), default=0)
    return (
        f"The proof simulated {sum(verdicts.values()):,} faults: {counts_text(verdicts)}. "
        f"The longest was fed for {longest_ms:.0f} ms in one shot."
    )


def limit_lists(result: GradeResult) -> list[tuple[str, tuple[str, ...]]]:
    lists = {
        "Criteria that clash": result.clashes,
        "Where the proof fails": result.proof_failures,
        "Notes": result.notes,
    }
    return [(title, sentences) for title, sentences in lists.items() if sentences]


def proofs_table(result: GradeResult) -> Table:
    rows = [
        [case, counts_text(proof.verdicts), number(proof.longest_ms)]
        for case, proof in result.proofs.items()
    ]
    return Table(["Operating case", "Verdicts", ">Longest shot (ms)"], rows)


def changes_table(result: GradeResult) -> Table:
    def shown(value: float | str | None) -> str:
        return f"{value:g}" if isinstance(value, int | float) else value or "none"

    rows = [[c.device, c.stage, c.key, shown(c.old), shown(c.new)] for c in result.changes]
    note = "For fuses that are not in the scheme, give --least-delay-s."
    return Table(
        ["Device", "Stage", "Setting", "Was", "Now"], rows, note * (not result.least_delay_s)
    )
