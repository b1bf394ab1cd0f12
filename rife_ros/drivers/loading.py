"""From `driver.kind` to a driver."""

from importlib import import_module

from rife_ros.config import Config
from rife_ros.drivers.interface import PanelDriver
from rife_ros.support.errors import InputError

_BUILT_IN = {
    "simulated": "rife_ros.drivers.simulated:SimulatedPanel",
    "open_source_ris": "rife_ros.drivers.open_source_ris:OpenSourceRis",
}


def load_driver(config: Config) -> PanelDriver:
    """The configured driver, not yet open."""
    kind = config.driver.kind
    driver_class = _find_class(kind)
    try:
        return driver_class(config)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"driver.kind {kind} cannot be made from this configuration ({error!r});"
            " check the class and driver.options"
        ) from error


def _find_class(kind: str) -> type[PanelDriver]:
    module_name, _, class_name = _BUILT_IN.get(kind, kind).partition(":")
    try:
        module = import_module(module_name)
    except Exception as error:  # a user's module can fail in any way
        raise InputError(
            f"driver.kind {kind} cannot be imported ({error}); install it and what it needs,"
            " or add its folder to PYTHONPATH"
        ) from error
    found = getattr(module, class_name, None)
    if not (isinstance(found, type) and issubclass(found, PanelDriver)):
        raise InputError(
            f"driver.kind: {module_name} has no class {class_name} that derives from"
            " rife_ros.drivers.PanelDriver"
        )
    return found
