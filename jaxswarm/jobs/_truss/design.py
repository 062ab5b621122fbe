"""A design as a person gives it: a list, a table by name, or text."""

import re

import numpy as np

from jaxswarm.jobs._input.entry import Entry, fold, suggestion
from jaxswarm.jobs._truss.variables import Variable


def read_design(entry: Entry, variables: list[Variable]) -> np.ndarray:
    """(variables,), in their own units."""
    if isinstance(entry.value, str):
        entry = entry.child(_parts(entry), "")
    if entry.is_table:
        items = _by_name(entry, variables)
    else:
        count = len(entry.value) if entry.is_list else 1
        if count != len(variables):
            entry.fail(
                f"has {count:,} value{'s' * (count != 1)}, and the job has {_listing(variables)}. "
                "Give one value for each, with commas between."
            )
        items = entry.items(count, count)
    return np.array([_value(item, v) for item, v in zip(items, variables, strict=True)], float)


def _listing(variables: list[Variable]) -> str:
    names = [variable.name for variable in variables]
    names = names if len(names) <= 20 else [*names[:3], "...", names[-1]]
    return f"{len(variables):,} variable{'s' * (len(names) != 1)} ({', '.join(names) or 'none'})"


def _parts(entry: Entry) -> list[str] | dict[str, str]:
    """Values parted by semicolons, else by commas, else by spaces; each perhaps as name=value."""
    text = entry.text().strip("[](){} ")
    parted = ";" if ";" in text else "," if "," in text else r"\s+(?=[-+−]?\.?[0-9])"
    if "=" in text and not re.search("[,;]", text):
        parted = r"\s+(?=[^\s=]+\s*=)"
    parts = [part.strip().strip("'") for part in re.split(parted, " ".join(text.split()))]
    parts = parts if parts[-1] else parts[:-1]
    if "=" not in text:
        return parts
    pairs = {name.strip(): value for name, _, value in (part.partition("=") for part in parts)}
    if len(pairs) < len(parts):
        entry.fail("names a variable twice. Name each once.")
    return pairs


def _by_name(entry: Entry, variables: list[Variable]) -> list[Entry]:
    names = {fold(variable.name): variable.name for variable in variables}
    given: dict[str, Entry] = {}
    for key, value in entry.pairs():
        if fold(key.label) not in names:
            value.fail(f"is not a variable. {suggestion(key.label, names.values())}")
        if given.setdefault(fold(key.label), value) is not value:
            value.fail("is given twice. Keep one.")
    for folded, name in names.items():
        if folded not in given:
            entry.child(None, name).fail("is missing. Give every variable a value.")
    return [given[folded] for folded in names]


def _value(entry: Entry, variable: Variable) -> float:
    sections = dict(zip(map(fold, variable.range.names), variable.range.values, strict=True))
    if isinstance(entry.value, str) and re.search(r"[^\W\d]", entry.value):
        if fold(entry.value) in sections:
            return variable.in_design(sections[fold(entry.value)])
        if any(sections) and entry.value.strip()[:1].isalpha():
            entry.fail(f"is not in the catalogue. {suggestion(entry.value, variable.range.names)}")
    value = entry.positive("area") if variable.members else entry.number("length")
    # A result's x comes back to the last bit, since it may lie on a limit.
    bare = entry.bare()
    if bare is not None and abs(value - bare * variable.scale) <= 1e-14 * abs(value):
        return bare
    return variable.in_design(value)
