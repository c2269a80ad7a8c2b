"""The workbench's templates, which escape every value and share the reports' tables and styles."""

import json
from hashlib import sha256
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


def element_id(*names: object) -> str:
    """The same for the same control, so that it keeps the focus when the page changes."""
    return "e" + sha256(repr(names).encode()).hexdigest()[:12]


def does(action: str, /, **arguments: Any) -> dict[str, str]:
    """The attributes that make a control call an action."""
    return {"data-action": action, "data-args": json.dumps(arguments)}


_ENVIRONMENT = Environment(
    loader=ChoiceLoader(
        [PackageLoader("feedersim.workbench"), PackageLoader("feedersim.report", "assets")]
    ),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_ENVIRONMENT.globals.update(element_id=element_id, does=does)


def render(template: str, /, **values: Any) -> str:
    return _ENVIRONMENT.get_template(template).render(values)
