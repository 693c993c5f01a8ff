"""Read TSPLIB files, with the sections that the family and colored problems add."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from planner.arrays import Floats, Ints
from planner.errors import InstanceError
from planner.instances.distances import WEIGHT_TYPES, Distance, travel_by
from planner.instances.lines import Lines
from planner.travel import Travel

_TYPES = ("TSP", "ATSP", "FTSP", "CTSP")
_REMARKS = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
# Each format as (rows hold the columns after the diagonal, the diagonal is written). A symmetric
# table's upper triangle by columns is its lower triangle by rows.
_TRIANGLES = {
    "UPPER_ROW": (True, False),
    "LOWER_COL": (True, False),
    "UPPER_DIAG_ROW": (True, True),
    "LOWER_DIAG_COL": (True, True),
    "LOWER_ROW": (False, False),
    "UPPER_COL": (False, False),
    "LOWER_DIAG_ROW": (False, True),
    "UPPER_DIAG_COL": (False, True),
}


@dataclass
class Tsplib:
    """A `Tsplib` holds what a file says. Stops are numbered from 0 in the order of their nodes."""

    path: Path
    size: int = 0
    weight_type: str = ""
    weight_format: str = ""
    numbers: list[int] = field(default_factory=list)
    points: Floats | None = None
    table: Floats | None = None
    depot: int = 0
    salesmen: int = 0
    owners: dict[int, int] | None = None
    """`owners` maps each stop that is not shared to its salesman, counted from 0."""
    families: list[tuple[int, int]] | None = None
    """`families` lists each family's size and the number of visits that it needs."""

    @property
    def nodes(self) -> Ints:
        """Return the file's number for each stop, counting from 1 if the file gives none."""
        return np.array(self.numbers or range(1, self.size + 1), np.int64)

    def travel(self, distance: Distance) -> Travel:
        if distance == "tsplib" and self.weight_type == "EXPLICIT":
            return Travel(self.table)
        if self.points is None:
            raise InstanceError(
                f"{self.path}: has no coordinates for the distance {distance!r}; use 'tsplib'"
            )
        return travel_by(self.weight_type if distance == "tsplib" else distance, self.points)


def read_tsplib(path: Path) -> Tsplib:
    lines, file = Lines(path), Tsplib(path)
    while lines:
        key, _, value = (part.strip() for part in lines.line("a keyword").partition(":"))
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            _read_section(lines, file, key)
        else:
            _read_keyword(lines, file, key, value)
    if not file.size or not file.weight_type:
        raise lines.fault("the file ends without a DIMENSION and an EDGE_WEIGHT_TYPE")
    if file.weight_type == "EXPLICIT" and file.table is None:
        raise lines.fault("the file ends without an EDGE_WEIGHT_SECTION")
    if file.weight_type != "EXPLICIT" and file.points is None:
        raise lines.fault("the file ends without a NODE_COORD_SECTION")
    return file


def _read_keyword(lines: Lines, file: Tsplib, key: str, value: str) -> None:
    def one_of(*choices: str) -> str:
        word = value.partition(" ")[0]
        if word not in choices:
            raise lines.fault(f"{key} must be one of {', '.join(choices)}, not {value[:40]!r}")
        return word

    if key == "DIMENSION" and not file.size:
        file.size = lines.whole(key, 1, word=value)
    elif key == "SALESMEN":
        file.salesmen = lines.whole(key, 1, 10**6, word=value)
    elif key == "EDGE_WEIGHT_TYPE":
        file.weight_type = one_of(*WEIGHT_TYPES)
    elif key == "EDGE_WEIGHT_FORMAT":
        file.weight_format = one_of("FUNCTION", "FULL_MATRIX", *_TRIANGLES)
    elif key == "TYPE":
        one_of(*_TYPES)
    elif key[:1].isdigit() and file.size:
        raise lines.fault(f"found more data than a DIMENSION of {file.size} calls for")
    elif key not in _REMARKS:
        raise lines.fault(f"expected a TSPLIB keyword, found {key[:40]!r}")


def _read_section(lines: Lines, file: Tsplib, name: str) -> None:
    if not file.size:
        raise lines.fault(f"DIMENSION must come before {name}")
    if name == "NODE_COORD_SECTION":
        file.numbers, file.points = _read_coordinates(
            lines, file, 3 if "3D" in file.weight_type else 2
        )
    elif name == "DISPLAY_DATA_SECTION":
        _, shown = _read_coordinates(lines, file, 2)
        file.points = shown if file.points is None else file.points
    elif name == "EDGE_WEIGHT_SECTION":
        file.table = _read_weights(lines, file)
    elif name == "FAMILY_SECTION":
        file.families = _read_families(lines, file.size)
    elif name == "CTSP_SET_SECTION":
        file.owners = _read_owners(lines, file)
    elif name == "DEPOT_SECTION":
        depots = list(_read_listed_stops(lines, file))
        if len(depots) != 1:
            raise lines.fault(f"expected one depot, found {len(depots)}")
        file.depot = depots[0]
    else:
        raise lines.fault(f"{name} is not supported; remove it to solve the problem without it")


def _read_coordinates(lines: Lines, file: Tsplib, axes: int) -> tuple[list[int], Floats]:
    points: dict[int, list[float]] = {}
    for count in range(1, file.size + 1):
        what = f"a node's number and {axes} coordinates (node {count} of {file.size})"
        lines.row(what, axes + 1, axes + 1)
        number = lines.whole("a node's number")
        if number in points:
            raise lines.fault(f"node {number} is listed twice")
        points[number] = [lines.real("a coordinate") for _ in range(axes)]
    numbers = sorted(points)
    return numbers, np.array([points[number] for number in numbers])


def _read_weights(lines: Lines, file: Tsplib) -> Floats:
    size, full = file.size, file.weight_format == "FULL_MATRIX"
    if not full and file.weight_format not in _TRIANGLES:
        raise lines.fault("an EDGE_WEIGHT_FORMAT such as FULL_MATRIX must come before the weights")
    upper, diagonal = (True, True) if full else _TRIANGLES[file.weight_format]
    count = size * size if full else size * (size - 1) // 2 + diagonal * size
    weights = [lines.real("an edge weight", 0) for _ in range(count)]
    if full:
        table = np.reshape(weights, (size, size))
    else:
        table, gap = np.zeros((size, size)), 0 if diagonal else 1
        table[np.triu_indices(size, gap) if upper else np.tril_indices(size, -gap)] = weights
        table += table.T
    np.fill_diagonal(table, 0)
    return table


def _read_families(lines: Lines, size: int) -> list[tuple[int, int]]:
    lines.row("the numbers of families and of visits", 2, 2)
    count, total = lines.whole("the number of families", 1), lines.whole("the number of visits")
    families = []
    for family in range(1, count + 1):
        lines.row(f"the size and visits of family {family}", 2, 2)
        members, visits = lines.whole("a family's size", 1), lines.whole("a family's visits")
        if visits > members:
            raise lines.fault(
                f"family {family} needs {visits} visits but has only {members} nodes; "
                "lower its visits"
            )
        families.append((members, visits))
    members, visits = map(sum, zip(*families, strict=True))
    if (members, visits) != (size - 1, total):
        raise lines.fault(
            f"the families hold {members} nodes and {visits} visits, not {size - 1} and {total}"
        )
    return families


def _read_owners(lines: Lines, file: Tsplib) -> dict[int, int]:
    if not file.salesmen:
        raise lines.fault("SALESMEN must come before CTSP_SET_SECTION")
    owners: dict[int, int] = {}
    for _ in range(file.salesmen):
        salesman = lines.whole("a salesman's number", 1, file.salesmen) - 1
        for stop in _read_listed_stops(lines, file):
            if owners.setdefault(stop, salesman) != salesman:
                raise lines.fault(f"node {file.nodes[stop]} belongs to two salesmen")
    return owners


def _read_listed_stops(lines: Lines, file: Tsplib) -> Iterator[int]:
    """Yield the stop of each node in a list that ends with -1."""
    stops = {int(node): stop for stop, node in enumerate(file.nodes)}
    while (node := lines.whole("a node's number or -1", -1)) != -1:
        if node not in stops:
            raise lines.fault(f"there is no node {node}")
        yield stops[node]
