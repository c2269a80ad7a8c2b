"""Distance relays: `zone_reach` of their own zones, and `blind_spot` as backup of the next."""

from collections.abc import Iterator

from feedersim.grid.fault import Fault, fault_text
from feedersim.studies.distance.zone_warnings import zone_warnings
from feedersim.studies.grading.case_study import CaseStudy
from feedersim.studies.grading.findings import CaseFinding, Finding
from feedersim.studies.grading.prediction.trip_times import first_trips


def _at_far_end(study: CaseStudy, device: str) -> Fault:
    relay, simulator = study.devices[device], study.simulator
    line = getattr(relay, "line", "")
    position = float(study.survey.network.lines[line].from_bus == relay.at)
    return Fault(line, position, "").largest(simulator.topology)


def findings(study: CaseStudy) -> Iterator[CaseFinding]:
    if not study.has_distance_stages:
        return
    for device, stage, message, advice in zone_warnings(study.simulator) if study.is_normal else ():
        fault = _at_far_end(study, device) if message.endswith("the line's end.") else None
        finding = Finding(
            "zone_reach", "warning", (device,), message, stages=(stage,), advice=advice, fault=fault
        )
        yield CaseFinding(("zone_reach", device, stage, advice), 0, finding, ("zone_reach", advice))
    for group, spells, _ in study.played:
        if group.fault.resistance_ohm or not spells:
            continue
        for lower in sorted(group.primaries):
            for upper in sorted(study.above(lower)):
                zones = [
                    k for k, s in study.distance_stages(upper).items() if s.direction == "forward"
                ]
                if zones and not any(
                    (upper, zone) in group.picture.first.multiples for zone in zones
                ):
                    last = first_trips(spells[0].trips_us).get(upper)
                    sees = f"sees it only with '{last[1]}'" if last else "does not see it"
                    finding = Finding(
                        "blind_spot",
                        "warning",
                        (lower, upper),
                        f"For the {fault_text(group.fault)}, {lower}'s backup {upper} {sees}.",
                        stages=last[1:] if last else (),
                        advice=(
                            f"Lengthen the last forward zone of {upper}, "
                            "or rely on breaker failure."
                        ),
                        fault=group.fault,
                        failed=lower,
                    )
                    subject = ("blind_spot", lower, upper)
                    yield CaseFinding(subject, group.fault.phases != "L1-L2-L3", finding)
