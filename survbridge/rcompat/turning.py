"""Bars and boxes whose groups are along y, which ggplot2 turns and plotnine does not."""

from __future__ import annotations

import copy
import re
from typing import Any

from survbridge.errors import InputError

SIDEWAYS = ("geom_col", "geom_bar", "geom_boxplot", "geom_violin")
_PLAIN = ("point", "jitter", "text", "label", "segment", "rect", "blank", "hline", "vline")
# The layers that mean the same once their x and y have changed places.
TURNABLE = (*SIDEWAYS, *(f"geom_{name}" for name in _PLAIN))
_AXIS = re.compile(r"^[xy](?=(min|max|end|intercept)?$)|(?<=^scale_)[xy]|(?<=^geom_)[hv](?=line)")


def _other(name: str) -> str:
    return _AXIS.sub(lambda axis: {"x": "y", "y": "x", "h": "v", "v": "h"}[axis[0]], name)


def _swap(items: dict[str, Any]) -> None:
    swapped = {_other(name): value for name, value in items.items()}
    items.clear()
    items.update(swapped)


def _is_sideways(plot: Any, layer: Any) -> bool:
    mapping = {**(plot.mapping if layer.inherit_aes else {}), **layer.mapping}
    data = layer.geom.data(plot.data) if callable(layer.geom.data) else layer.geom.data
    data = plot.data if data is None else data
    if type(layer.geom).__name__ not in SIDEWAYS or data is None:
        return False
    groups = set(data.select_dtypes("category"))
    x, y = (isinstance(name := mapping.get(axis), str) and name in groups for axis in "xy")
    counts_y = type(layer.geom).__name__ == "geom_bar" and "y" in mapping and "x" not in mapping
    return counts_y or (y and not x)


def upright(plot: Any) -> Any:
    """Return a ggplot that lies on its side with x and y swapped, and its coordinates flipped."""
    import plotnine

    if not any(_is_sideways(plot, layer) for layer in plot.layers):
        return plot
    if others := {type(layer.geom).__name__ for layer in plot.layers} - set(TURNABLE):
        raise InputError(
            f"{min(others)}() cannot lie on its side. Swap x and y, with coord_flip()."
        )
    plot = copy.deepcopy(plot)
    for part in (*plot.scales, *(layer.geom for layer in plot.layers)):
        if (name := type(part).__name__) != _other(name):
            part.__class__ = getattr(plotnine, _other(name))
    for scale in plot.scales:
        if scale.aesthetics[0] in ("x", "y"):
            scale.aesthetics = list(scale._aesthetics)
    for layer in plot.layers:
        params = layer.position.params
        if isinstance(layer.position, plotnine.position_jitter):
            params["width"], params["height"] = params["height"], params["width"]
        for items in (layer.mapping, layer.geom.aes_params, params):
            _swap(items)
    limits = plot.coordinates.limits
    for items in (plot.mapping, vars(plot.labels), vars(limits)):
        _swap(items)
    flipped = isinstance(plot.coordinates, plotnine.coord_flip)
    return plot + (plotnine.coord_cartesian if flipped else plotnine.coord_flip)(limits.x, limits.y)
