"""Kozarje's acceleration, without its 30 s dead times, and with margins for a busy machine."""

from tests.builders import kozarje

_FAST = {"delay_s": 1.2, "accelerate": {"delay_s": 0.4}}
SETTINGS = {
    "J32": {"reclose": None, "stages": {"high": _FAST, "forward_high": _FAST}},
    "J11": {"reclose": None, "stages": {"high": {"delay_s": 0.7}}},
}


def scenario(*events, **more):
    return {
        "format": 1,
        "scheme": str(kozarje("goose")),
        "settings": SETTINGS,
        "events": list(events),
        **more,
    }
