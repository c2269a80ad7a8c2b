"""Changes to the settings of stages."""

from typing import Any

from feedersim.model.scheme import Scheme
from feedersim.model.stages import Stage
from feedersim.studies.grading.samples import StageKey

Changes = dict[StageKey, dict[str, Any]]


def changed(scheme: Scheme, changes: Changes) -> Scheme:
    def apply(device: str, name: str, stage: Stage) -> Stage:
        update = changes.get((device, name), {})
        update = {key: value for key, value in update.items() if value != getattr(stage, key)}
        if stage.assumed and update:  # what is worked out is no longer a guess
            update["assumed"] = tuple(key for key in stage.assumed if key not in update)
        return stage.model_copy(update=update)

    return scheme.with_stages(apply)
