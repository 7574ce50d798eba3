"""Likelihood-ratio limits for the three-parameter Weibull, as the extremes over a region.

The region has a wall at a threshold of 0, and may join the spike at the first failure, so a profile
cannot simply be followed outwards. But at each threshold it is a convex slice of the two other
parameters. Where it joins the spike, it is cut at the lowest point between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from survbridge.arrays import Floats
from survbridge.life.limits import Quantity
from survbridge.reliability.weibull3.likelihood import ThresholdModel

SHAPE, THRESHOLD = np.eye(3)[:1], np.eye(3)[2:]  # the ``along`` of these two parameters
_SLICES = (1 - np.cos(np.linspace(0, math.pi, 13))) / 2  # closer where the region tapers
_ANGLES = np.linspace(0, 2 * math.pi, 16, endpoint=False)
_HUGE = 1e6  # stands for infinity in a search


class Region:
    """The likely region of a fit, cut into slices. Callers silence NumPy's warnings."""

    def __init__(self, model: ThresholdModel) -> None:
        self.model = model
        self._outlines: dict[float, tuple[Floats, list[list[Floats]], bool]] = {}

    def limit(self, quantity: Quantity, deviate: float, likelihood: bool = True) -> float:
        """Return the greatest value of the quantity's function; the least if ``deviate`` < 0."""
        sign = math.copysign(1, deviate)
        floor = self.model.log_likelihood(self.model.estimate) - round(deviate**2 / 2, 13)
        if floor not in self._outlines:
            self._outlines[floor] = self._outline(floor)
        places, points, joined = self._outlines[floor]
        if joined and quantity.along is (THRESHOLD if sign > 0 else SHAPE):
            return sign * math.inf
        values = sign * np.array([[quantity.function(point) for point in row] for row in points])
        if not np.isfinite(highest := values.max()):
            return float(sign * highest)

        def best_of_slice(place: float) -> float:
            edge, row = self._edge(place, floor), values[np.argmin(np.abs(places - place))]
            angle = _ANGLES[row.argmax()]
            around = angle - 1.5 * _ANGLES[1], angle + 1.5 * _ANGLES[1]
            return _greatest(lambda at: sign * quantity.function(edge(at)), around)

        # The two end slices may be single points, which show no direction.
        values[[0, -1]] += 1e-9 * np.nan_to_num(values[[1, -2]], neginf=0)
        top = int(values.max(axis=1).argmax())
        near = places[max(top - 1, 0)], places[min(top + 1, len(places) - 1)]
        between = _greatest(best_of_slice, near, 1e-6)  # it may peak at a kink, on an inspection
        return sign * max(highest, best_of_slice(places[top]), between)

    def _outline(self, floor: float) -> tuple[Floats, list[list[Floats]], bool]:
        """Return the places of some slices, points around each, and whether the spike joins."""
        model = self.model
        earlier = model.places[model.places > model.peak][::-1]
        later = model.places[(model.places < model.peak) & (model.places > model.valley)]
        first, last = self._end(earlier, floor), self._end(np.append(later, model.valley), floor)
        places = last + (first - last) * _SLICES
        edges = [self._edge(place, floor) for place in places]
        return places, [list(map(edge, _ANGLES)) for edge in edges], last == model.valley

    def _end(self, places: Floats, floor: float) -> float:
        """Go from the peak through ``places``, until the profile falls to the floor."""
        from scipy.optimize import brentq

        inside = self.model.peak
        for place in places:
            if self.model.profile(place) < floor:
                return brentq(lambda at: self.model.profile(at) - floor, place, inside, xtol=1e-12)
            inside = place
        return inside

    def _edge(self, place: float, floor: float) -> Callable[[float], Floats]:
        """Return the point at which a ray from the top of a slice leaves it, by the ray's angle."""
        from scipy.optimize import brentq

        height, centre, variance = self.model.best_at(place)
        sizes, axes = np.linalg.eigh(np.nan_to_num(variance))
        root = (axes * np.sqrt(np.abs(sizes))) @ axes.T * math.sqrt(2 * max(height - floor, 0))

        def edge(angle: float) -> Floats:
            by_scale, by_shape = root @ [math.cos(angle), math.sin(angle)]

            def point(reach: float) -> Floats:
                # A ray is straight in shape and shape * log(scale), where the slice is convex.
                stretch = 1 - reach * by_shape
                return centre + np.array([np.log(stretch), reach * by_scale / stretch, 0])

            def excess(reach: float) -> float:
                return float(np.fmax(self.model.log_likelihood(point(reach)) - floor, -100))

            far = 1.2
            while excess(far) > 0 and far < _HUGE:
                far *= 2
            return point(brentq(excess, 0, far, xtol=1e-10) if excess(0) > 0 > excess(far) else 0)

        return edge


def _greatest(
    function: Callable[[float], float], bounds: tuple[float, float], share: float = 1e-4
) -> float:
    from scipy.optimize import minimize_scalar

    options = {"xatol": share * (bounds[1] - bounds[0])}
    found = minimize_scalar(
        lambda at: -np.clip(function(at), -_HUGE, _HUGE), bounds=bounds, options=options
    )
    return -found.fun if found.fun < _HUGE else -math.inf
