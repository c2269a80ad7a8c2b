"""What a user can do. The page calls these functions by their names."""

from feedersim.workbench.actions import files, scenario, scheme, studies
from feedersim.workbench.actions.registry import ACTIONS

__all__ = ["ACTIONS", "files", "scenario", "scheme", "studies"]
