"""A PyPSA network as a case. PyPSA itself is never imported."""

import warnings
from typing import Any

import numpy as np

from .._case import Case
from ..errors import ElastihubWarning, InputError
from . import components
from .hub import Hub
from .network import Steps, rows, unsupported

_MOST_NAMED = 20


def from_pypsa(network: Any) -> Case:
    """Gives the case whose inelastic cost is that of `network.optimize()`.

    Each bus is a carrier. Generators are supplies, links are converters, and loads keep their names, so that
    `case["load.NAME.elasticity.self"]` can be set. What cannot be represented raises an `InputError` that names it.
    """
    if not hasattr(network, "has_scenarios"):
        raise InputError(
            f"a {type(network).__name__} is no network of PyPSA 1.0 or later\n  mend: pass a pypsa.Network"
        )
    _refuse(unsupported(network))
    steps = Steps(network)
    hub = Hub(steps, network.buses.index)
    for kind, add in components.ADDERS.items():
        for row in rows(network, kind):
            add(hub, row)
    _refuse(hub.refusals)
    case = Case({"name": network.name or None, "time": steps.table(), **hub.tables()})
    case._indexes["time"] = steps.along
    if steps.loses_times:
        doubt = (
            "the snapshots' times are not used, as their weightings are not the hours between them: the steps follow "
            "each other from midnight with no dates, and a tariff's or an elasticity's hours go by that clock; if each "
            "snapshot lasts until the next, call `network.set_snapshots(network.snapshots, "
            "weightings_from_timedelta=True)`"
        )
        warnings.warn(doubt, ElastihubWarning, stacklevel=2)
    if not np.allclose(steps.cost_weights, 1):
        doubt = (
            "the snapshots' `objective` weightings differ from their lengths, so all prices are multiplied by up to "
            f"{steps.cost_weights.max():.6g}: customers see those, and a `reference_price` must be weighted alike"
        )
        warnings.warn(doubt, ElastihubWarning, stacklevel=2)
    return case


def _refuse(causes: list[str]) -> None:
    if causes:
        more = [f"and {len(causes) - _MOST_NAMED} more"] if len(causes) > _MOST_NAMED else []
        named = "".join(f"\n  - {cause}" for cause in causes[:_MOST_NAMED] + more)
        mend = "remove these from a copy of the network, or put them back to their defaults"
        raise InputError(f"this network has what elastihub cannot represent:{named}\n  mend: {mend}")
