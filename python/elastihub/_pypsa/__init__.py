"""Converts a PyPSA network into a case, without importing PyPSA.

`network` reads the network and `emissions` its limits on emissions. `components` translates each kind of component, and
`builder` collects the case's tables.
"""

import warnings
from typing import Any

import numpy as np

from .._case import Case
from ..errors import ElastihubWarning, InputError
from . import components
from .builder import CaseBuilder
from .emissions import emission_caps
from .network import Steps, active_components, unsupported

_MAX_CAUSES_LISTED = 20


def from_pypsa(network: Any) -> Case:
    """Converts a PyPSA network into a case whose cost, with inelastic demand, is that of `network.optimize()`.

    Each bus becomes a carrier, each generator a supply, and each link a converter. Loads keep their names, so you can
    then set `case["load.NAME.elasticity.self"]`. Anything that a case cannot represent raises an `InputError` that
    names it.
    """
    if not hasattr(network, "has_scenarios"):
        raise InputError(
            f"a {type(network).__name__} is no network of PyPSA 1.0 or later\n  mend: pass a pypsa.Network"
        )
    _refuse(unsupported(network))
    steps = Steps(network)
    caps, refusals = emission_caps(network, steps)
    builder = CaseBuilder(steps, network.buses.index, caps)
    for kind, add in components.ADDERS.items():
        for component in active_components(network, kind):
            add(builder, component)
    _refuse(refusals + builder.refusals)
    amounts = {cap.pollutant: cap.amount for cap in caps} or None
    case = Case({"name": network.name or None, "time": steps.table(), "emission_cap": amounts, **builder.tables()})
    case._indexes["time"] = steps.index
    if steps.loses_times:
        message = (
            "the snapshots' times are not used, as their weightings are not the hours between them: the steps follow "
            "each other from midnight with no dates, and a tariff's or an elasticity's hours go by that clock; if each "
            "snapshot lasts until the next, call `network.set_snapshots(network.snapshots, "
            "weightings_from_timedelta=True)`"
        )
        warnings.warn(message, ElastihubWarning, stacklevel=2)
    if not np.allclose(steps.cost_weights, 1):
        message = (
            "the snapshots' `objective` weightings differ from their lengths, so all prices are multiplied by up to "
            f"{steps.cost_weights.max():.6g}: customers see those, and a `reference_price` must be weighted alike"
        )
        warnings.warn(message, ElastihubWarning, stacklevel=2)
    return case


def _refuse(causes: list[str]) -> None:
    """Raises one error that lists the causes, if there are any."""
    if causes:
        more = [f"and {len(causes) - _MAX_CAUSES_LISTED} more"] if len(causes) > _MAX_CAUSES_LISTED else []
        named = "".join(f"\n  - {cause}" for cause in causes[:_MAX_CAUSES_LISTED] + more)
        mend = "remove these from a copy of the network, or put them back to their defaults"
        raise InputError(f"this network has what elastihub cannot represent:{named}\n  mend: {mend}")
