"""An account as plain text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Account = Mapping[str, Any]
_MOST_MEMBERS = 60


def format_account(details: Account) -> str:
    """What `Job.analyze` returns, or a job's `result.details`, as text for a terminal."""
    if details.get("kind") not in ("laminate", "truss"):
        raise ValueError("details must be what job.analyze returns, or a job's result.details.")
    parts = _laminate(details) if details["kind"] == "laminate" else _truss(details)
    blocks = [*parts, [f"Note: {note}" for note in details["notes"]]]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines)


def _table(heading: Sequence[str] | None, rows: Sequence[Sequence[Any]]) -> list[str]:
    cells = [list(map(str, row)) for row in ([heading, *rows] if heading and rows else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _amount(details: Account, value: float | None, quantity: str = "ratio") -> str:
    if value is None:
        return "unlimited"
    return f"{value:.7g} {details['units'].get(quantity, '')}".rstrip()


def _verdict(details: Account) -> list[tuple[str, str]]:
    broken = [limit["name"] for limit in details["limits"] if not limit["met"]]
    broken += [rule["rule"] for rule in details.get("rules", ()) if not rule["kept"]]
    broken += [f"the range of {v['name']}" for v in details.get("variables", ()) if not v["legal"]]
    verdict = "meets every limit" if details["feasible"] else f"FAILS {', '.join(broken)}"
    rows = [("Verdict", verdict)]
    if details["limits"]:
        factor = _amount(details, details["reserve_factor"])
        rows.insert(0, ("Reserve factor", f"{factor} ({details['critical_limit']})"))
    return rows


def _limits(details: Account) -> list[str]:
    def place(limit: Account) -> Iterator[str]:
        if "value" in limit:
            value, allowed = (
                _amount(details, limit[k], limit["quantity"]) for k in ("value", "limit")
            )
            yield f"{value} against {allowed}"
        if "case" in limit:
            yield limit["case"]
        if "ply" in limit:
            yield f"ply {limit['ply']} at {limit['angle']:g}°"
        yield from (f"{key} {limit[key]}" for key in ("member", "node") if key in limit)
        if "mode" in limit:
            yield limit["mode"]

    rows = [
        (
            x["name"],
            _amount(details, x["reserve_factor"]),
            "yes" if x["met"] else "NO",
            ", ".join(place(x)),
        )
        for x in details["limits"]
    ]
    return _table(("Limit", "Reserve factor", "Met", "Critical"), rows)


def _laminate(details: Account) -> Iterator[list[str]]:
    goal, stiffness, counts = details["goal"], details["stiffness"], details["plies_by_angle"]
    shares = ", ".join(f"{count} at {angle:g}°" for angle, count in counts)
    rows = [
        ("Layup", details["layup"]),
        ("Plies", f"{details['plies']}" + f" ({shares})" * (len(counts) <= 8)),
        ("Thickness", _amount(details, details["thickness"], "length")),
    ]
    for label, key in (
        ("Mass", "mass"),
        ("Mass per area", "areal_mass"),
        ("Frequency", "frequency"),
    ):
        rows += [(label, _amount(details, details[key], key))] * (details[key] is not None)
    moduli = (f"{k} {_amount(details, stiffness[k], 'stress')}" for k in ("Ex", "Ey", "Gxy"))
    rows.append(("Moduli", ", ".join(moduli)))
    if goal["name"] != "lightest":
        value = _amount(details, goal["value"], goal["quantity"])
        rows.append(("Goal", f"{goal['name']}: {goal['measure']} {value}"))
    rows += _verdict(details)
    if "exhaustive" in details:
        proof = (
            "no legal stack is better" if details["feasible"] else "no legal stack meets the limits"
        )
        rows.append(
            ("Search", f"exhaustive: {proof}" if details["exhaustive"] else "the best found")
        )
    yield _table(None, rows)
    yield _limits(details)
    yield _table(
        ("Check", "Without D16, D26", "With them"),
        [
            (x["name"], *(_amount(details, x[key], x["name"]) for key in ("without", "with")))
            for x in details["ritz_check"]
        ],
    )
    yield _table(
        ("Target", "Wanted", "Reached"),
        [
            (x["name"], *(_amount(details, x[key], x["quantity"]) for key in ("target", "value")))
            for x in details["targets"]
        ],
    )
    rules = [(x["rule"], "yes" if x["kept"] else "NO", x["found"]) for x in details["rules"]]
    yield _table(("Rule", "Kept", "Found"), rules)
    shown = [("reserve_factor", "Reserve factor", "ratio")] * bool(details["limits"])
    shown += [("value", "Goal", goal["quantity"])] * (goal["name"] not in ("lightest", "strongest"))
    yield _table(
        ("Near-tied alternative", *(label for _, label, _ in shown)),
        [
            (x["layup"], *(_amount(details, x[key], quantity) for key, _, quantity in shown))
            for x in details.get("alternatives", ())
        ],
    )


def _truss(details: Account) -> Iterator[list[str]]:
    rows = [("Mass", _amount(details, details["mass"], "mass"))]
    if details["frequencies"]:
        values = (_amount(details, value, "frequency") for value in details["frequencies"])
        rows.append(("Frequencies", ", ".join(values)))
    yield _table(None, rows + _verdict(details))
    yield _limits(details)
    yield _table(
        ("Variable", "Value", ""),
        [
            (x["name"], _amount(details, x["value"], x["quantity"]), x["at"])
            for x in details["variables"]
        ],
    )
    truss, cases = details["truss"], details["cases"]
    if cases:
        stresses = zip(*(case["stresses"] for case in cases), strict=True)
        members = zip(truss["member_ids"], truss["areas"], stresses, strict=True)
        rows = [(n, area, max(each, key=abs)) for n, area, each in members]
        if len(rows) > _MOST_MEMBERS:
            rows = sorted(rows, key=lambda row: -abs(row[2]))[:20]
        yield _table(
            (
                "Member" if len(rows) == len(truss["areas"]) else "Most stressed",
                "Area",
                "Largest stress",
            ),
            [(n, _amount(details, a, "area"), _amount(details, s, "stress")) for n, a, s in rows],
        )
    yield _table(
        ("Near-tied alternative", "Design"),
        [
            (_amount(details, x["mass"], "mass"), " ".join(f"{value:.5g}" for value in x["x"]))
            for x in details.get("alternatives", ())
        ],
    )
