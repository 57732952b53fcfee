"""Turns the nested parts of a summary that are lists at heart into DataFrames: devices, peaks and tariffs."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

_DEVICE_NUMBERS = ["owners", "energy", "baseline_energy", "yearly_saving", "yearly_surplus_gain"]


def _runs(summary: Mapping[str, Any], table: str) -> Iterator[tuple[dict[str, str], Mapping[str, Any]]]:
    """Yields the summary of a run, or of each variant of a comparison, after the cells that name it."""
    if summary["command"] == "compare":
        yield from (({"variant": variant["variant"]}, variant) for variant in summary["variants"])
    elif "carriers" in summary and "loads" in summary:
        yield {}, summary
    else:
        raise AttributeError(table)


def devices(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Returns a row for each device of each load, in each variant."""
    rows = [
        names | {"load": load, "device": device} | results
        for names, run in _runs(summary, "devices")
        for load, of_load in run.get("loads", {}).items()
        for device, results in of_load.get("devices", {}).items()
    ]
    frame = pd.DataFrame(rows, columns=None if rows else ["load", "device", "kind", "control", *_DEVICE_NUMBERS])
    return frame.astype(dict.fromkeys(_DEVICE_NUMBERS, float))


def peaks(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Returns a row for each carrier in each variant, with the size and the time of its peak before and after."""
    rows = []
    for names, run in _runs(summary, "peaks"):
        for carrier, results in run.get("carriers", {}).items():
            row: dict[str, Any] = names | {"carrier": carrier}
            for peak in ("baseline_peak", "peak"):
                row[peak] = results.get(peak)
                for field, value in results.get(f"{peak}_at", {}).items():
                    row[f"{peak}_at.{field}"] = pd.Timestamp(value) if field == "time" else value
            rows.append(row)
    return pd.DataFrame(rows)


def tariffs(summary: Mapping[str, Any]) -> pd.DataFrame:
    """Returns a row for each tariff of a design, under its name. Nested results get dotted names."""
    if summary["command"] != "design":
        raise AttributeError("tariffs")
    outcomes = {name: outcome for name, outcome in summary["design"]["tariffs"].items() if outcome is not None}
    frame = pd.json_normalize(list(outcomes.values())).set_axis(pd.Index(list(outcomes), name="tariff"))
    for column in frame:
        if column in ("flags", "broken_limits", "held_down_by"):
            frame[column] = ["; ".join(cell) if isinstance(cell, list) else "" for cell in frame[column]]
        elif column != "status":
            frame[column] = frame[column].astype(float)
    return frame
