"""The accelerated life tests of ``life_peers``, beside the fitters of `reliability`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

import survbridge as sb

_KELVIN = 273.15


def _cases() -> dict[str, tuple[Any, str, dict[str, float]]]:
    """Return the data, our terms and the use condition, by the peer's name for the model."""
    motors, capacitors = sb.datasets.imotor(), sb.datasets.capacitor()
    both = "arrhenius(temperature) + inverse_power(voltage)"
    return {
        "Exponential": (motors, "arrhenius(temp)", {"temp": 130}),
        "Eyring": (motors, "eyring(temp)", {"temp": 130}),
        "Power": (capacitors, "inverse_power(voltage)", {"voltage": 150}),
        "Power_Exponential": (capacitors, both, {"temperature": 165, "voltage": 150}),
    }


def _peer_fit(name: str, data: Any, use: dict[str, float]) -> Any:
    """Fit one of the peer's models, which take kelvin."""
    from reliability import ALT_fitters

    failed, shifts = data.status == 1, [_KELVIN * (column != "voltage") for column in use]
    given = {"failures": data.time[failed].tolist(), "right_censored": data.time[~failed].tolist()}
    for k, (column, shift) in enumerate(zip(use, shifts, strict=True), 1):
        end, stress = f"_{k}" * (len(use) > 1), data[column] + shift
        given[f"failure_stress{end}"] = stress[failed].tolist()
        given[f"right_censored_stress{end}"] = stress[~failed].tolist()
    at = np.add(list(use.values()), shifts).squeeze().tolist()
    quiet = {"show_probability_plot": False, "show_life_stress_plot": False, "print_results": False}
    fitter = getattr(ALT_fitters, f"Fit_{name}")
    # Its default search stops short of the maximum for half of these models.
    return fitter(**given, use_level_stress=at, optimizer="nelder-mead", **quiet)


def comparisons() -> Iterator[tuple[str, tuple[str, str, Any, Any]]]:
    """Yield the place, and then the peer, the quantity, our values and theirs."""
    for law, (data, terms, use) in _cases().items():
        for dist in ("weibull", "lognormal"):
            fit = sb.survreg(f"Surv(time, status) ~ {terms}", data, dist=dist)
            peer = _peer_fit(f"{dist.capitalize()}_{law}", data, use)
            pairs = {
                "log-likelihood": (fit.logLik(), peer.loglik),
                "mean life in use": (fit.mean_life(use, method="none").estimate, peer.mean_life),
            }
            theirs = np.sort(peer.change_of_parameters["acceleration factor"].to_numpy(float))
            ours = np.sort(fit.acceleration_factor(use, method="none").estimate)
            # The peer lists no level without failures, which here is the mildest.
            pairs["acceleration factors"] = (ours[-len(theirs) :], theirs)
            if law != "Power":
                # A limit near 0, as that of the capacitors, has no relative precision to compare.
                energy = fit.activation_energy(method="none").estimate[0], fit.var[1, 1] ** 0.5
                in_ev = np.array([peer.a, peer.a_SE]) / 11604.518
                pairs["activation energy and its error"] = (np.array(energy), in_ev)
            for quantity, values in pairs.items():
                yield f"{terms}, {dist}", ("reliability", f"accelerated: {quantity}", *values)
