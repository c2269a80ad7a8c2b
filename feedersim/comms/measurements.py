"""What the measurements behind a link can show, as against what its model assumes beyond them."""

import math
from itertools import groupby

from scipy.special import betaincinv

from feedersim.comms.goose import ControlBlock
from feedersim.comms.link import LinkModel
from feedersim.comms.path import PathModel
from feedersim.comms.transfer import delay_late_share

_CONFIDENCE = 0.975  # the top of a 95 % interval


def samples_of(path: PathModel) -> int | None:
    return len(path.settings.file.delays_ms) if path.settings.file else path.settings.samples


def is_beyond_measurements(path: PathModel, delay_us: int) -> bool:
    """A percentile counts as measured if at least one sample lies above it."""
    settings, delay_ms = path.settings, delay_us / 1000
    if settings.file:
        return all(ms is not None and ms <= delay_ms for ms in settings.file.delays_ms)
    if not settings.percentiles_ms:
        return False
    samples = settings.samples or math.inf
    measured_ms = [
        ms for percent, ms in settings.percentiles_ms.items() if samples * (100 - percent) > 99.9
    ]
    return delay_ms > max(measured_ms, default=0)


def measured_bound(link: LinkModel, block: ControlBlock, within_us: int) -> float:
    """The measurements show that at most this share of the changes is late."""
    return math.prod(_path_bound(path, block, within_us) for path in link.paths)


def _path_bound(path: PathModel, block: ControlBlock, within_us: int) -> float:
    """Clopper and Pearson's. A constant is the user's word, and so is its own bound."""
    settings, share = path.settings, delay_late_share(path, block, within_us)
    samples: float | None = samples_of(path)
    if samples is None:
        return max(share, 1 - max(settings.percentiles_ms or [100]) / 100)
    if settings.file:  # the late rows of one spell are one piece of evidence
        late = [ms is None or 1000 * ms > within_us for ms in settings.file.delays_ms]
        samples *= sum(is_late for is_late, _ in groupby(late)) / sum(late) if any(late) else 1
    if share >= 1:
        return 1.0
    return float(betaincinv(share * samples + 1, (1 - share) * samples, _CONFIDENCE))
