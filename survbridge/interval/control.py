"""The settings of R's ``icfitControl`` and ``mControl``, given as dicts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from survbridge.arguments import as_time, choice, flag, positive, probability, whole
from survbridge.errors import InputError, UnsupportedError, listing, suggest

# Each setting's default, and the check of a value given for it.
Settings = Mapping[str, tuple[Any, Callable[[str, Any], Any]]]


def _margin(name: str, value: object) -> float:
    return positive(name, as_time(name, value, True))


def _seed(name: str, value: object) -> int | None:
    return None if value is None else whole(name, value)


FIT_SETTINGS: Settings = {
    "epsilon": (1e-6, positive),
    "maxit": (10_000, partial(whole, low=1)),
    "conf_level": (0.95, probability),
    "B": (200, partial(whole, low=11)),
    "confMethod": ("modboot", partial(choice, choices=["modboot"])),
    "seed": (19439101, _seed),
    "timeEpsilon": (1e-6, _margin),
    "timeMessage": (True, flag),
}
METHOD_SETTINGS: Settings = {
    "nmc": (999, partial(whole, low=1)),
    "seed": (1234321, _seed),
    "p_conf_level": (0.99, probability),
    "setSEED": (True, flag),
    "tol_svd": (1e-8, positive),
    "nwsr": (999, partial(whole, low=2)),
    "np": (999, partial(whole, low=1)),
    "tsmethod": ("central", partial(choice, choices=["central", "abs"])),
}


def read_settings(argument: str, given: Any, known: Settings, seed: Any = None) -> dict[str, Any]:
    """Return every setting, checked. A ``seed`` takes the place of the dict's."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"{argument} must be a dict with any of {listing(known)}, not {given!r}.")
    settings = {name: default for name, (default, _) in known.items()}
    for key, value in (given or {}).items():
        name = str(key).replace(".", "_")
        if name not in known:
            hint = suggest(name, known) or f" It takes {listing(known)}."
            raise UnsupportedError(f"{argument} does not support the setting {key!r}.{hint}")
        settings[name] = known[name][1](name, value)
    if seed is not None or not settings.get("setSEED", True):
        settings["seed"] = _seed("seed", seed)
    return settings


def changed_settings(settings: Mapping[str, Any], known: Settings) -> dict[str, Any] | None:
    """Return the settings that differ from R's defaults, for the record of the call."""
    return {name: value for name, value in settings.items() if value != known[name][0]} or None
