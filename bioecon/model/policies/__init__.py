"""The types of policy. Each checks its own keys and states a `Harvest`, which is all that the rest reads.

A new type is a module here, and an entry in `TYPES`. A policy of none of them fishes continuously.
"""

from collections.abc import Mapping
from typing import Any, Protocol

from bioecon.model.policies import periodic, triggered
from bioecon.model.reader import Reader
from bioecon.model.structure import Harvest


class PolicyType(Protocol):
    @property
    def KEYS(self) -> tuple[str, ...]:
        """The keys that it adds to a policy. The first marks a policy as being of this type."""

    def read(self, reader: Reader, key: str, entry: Mapping[str, Any], plain: Harvest) -> Harvest:
        """The harvest of the policy at the dotted path `key`. Without its keys that would be `plain`."""


TYPES: tuple[PolicyType, ...] = (triggered, periodic)
_KEYS = ("effort", *(key for kind in TYPES for key in kind.KEYS), "release", "tune", "label")


def read_policy(reader: Reader, name: str, entry: Any) -> Harvest:
    key = f"policies.{name}"
    if "." in name or not name:
        reader.fail(key, "the name of a policy must be neither empty nor hold a full stop.")
    reader.table(key, entry, _KEYS)
    reader.text(f"{key}.label", entry.get("label", ""))
    harvest = Harvest(effort=f"{key}.effort", release=f"{key}.release")
    reader.slots(harvest.effort, entry.get("effort", {}), "efforts")
    reader.slots(harvest.release, entry.get("release", {}), "stocks")
    kinds = [kind for kind in TYPES if kind.KEYS[0] in entry]
    if len(kinds) > 1:
        reader.fail(key, f"give either '{kinds[0].KEYS[0]}' or '{kinds[1].KEYS[0]}', but not both.")
    if kinds:
        harvest = kinds[0].read(reader, key, entry, harvest)
    if "release" in entry and not harvest.pulsed:
        reader.fail(harvest.release, "a release happens at a pulse. Add 'when' or 'every'.")
    tuned = reader.table(f"{key}.tune", entry.get("tune", {}), reader.section("parameters"))
    for parameter, ends in tuned.items():
        ends = reader.listed(f"{key}.tune.{parameter}", ends, 2)
        for side, end in zip(("low", "high"), ends, strict=True):
            reader.slot(f"{key}.tune.{parameter}.{side}", end, constant=True)
    return harvest
