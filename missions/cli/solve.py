"""The `solve` command solves one benchmark file, by any method."""

from __future__ import annotations

import json
import sys
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

if TYPE_CHECKING:
    from planner import Instance, Solution

_Kind = Literal[
    "photo",
    "covering",
    "generalized-covering",
    "mtsp",
    "tsp",
    "multi-depot",
    "repairman",
    "k-tsp",
    "family",
    "colored",
    "max-scatter",
    "interconnected",
]


def _own(text: str, value: str, *names: str) -> Any:
    """Return an option that only some kinds of problem take."""
    return typer.Option(*names, metavar=value, help=text, rich_help_panel="The problems' own flags")


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The instance file.")],
    problem: Annotated[
        _Kind, typer.Option(metavar="KIND", help=f"One of {', '.join(get_args(_Kind))}.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="search, or a published method. A wrong name lists the right ones."
        ),
    ] = "search",
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds. Without it, a seed repeats its answer."),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the random numbers.")] = 0,
    distance: Annotated[
        Literal["tsplib", "exact", "rounded", "floor"] | None,
        typer.Option(
            metavar="RULE", help="tsplib, exact, rounded or floor; by default the benchmark's own."
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", metavar=" ", help="Print one JSON object.")
    ] = False,
    neighbours: Annotated[
        int | None, _own("covering: the nearest cities that each covers.", "N")
    ] = None,
    salesmen: Annotated[int | None, _own("mtsp: how many leave the first node.", "N")] = None,
    starts: Annotated[
        str | None, _own("mtsp: each salesman's first node, as 1,9,9.", "NODE,...")
    ] = None,
    open_routes: Annotated[bool, _own("mtsp, repairman: do not return.", " ", "--open")] = False,
    objective: Annotated[
        Literal["total", "makespan"] | None,
        _own("mtsp: what to minimise; by default total.", "total|makespan"),
    ] = None,
    k: Annotated[
        int | None, _own("k-tsp: nodes to visit. interconnected: depots.", "N", "--k")
    ] = None,
    capacity: Annotated[
        int | None, _own("interconnected: most nodes on an outer cycle.", "N")
    ] = None,
    no_limits: Annotated[
        bool, _own("multi-depot: lift the limits on length and load.", " ", "--no-limits")
    ] = False,
) -> None:
    """Solve a benchmark instance, by the default search or by a published method."""
    import planner
    from planner.catalogue import check_method

    check_method(method, problem)
    notes = []
    if problem == "multi-depot" and method != "search" and not no_limits:
        no_limits = True
        notes.append("Tovya's problem has no limits on length or load: any in the file are lifted.")
    instance = planner.read_instance(
        file,
        problem,
        distance=distance,
        neighbours=neighbours,
        salesmen=salesmen,
        starts=_node_numbers(starts),
        open=open_routes,
        objective=objective,
        k=k,
        capacity=capacity,
        no_limits=no_limits,
    )
    solution = _solve_with_progress(instance, method, problem, seed, time_limit)
    if solution.shortfall:
        raise planner.ProblemError(
            f"{file}: {method} found no routes that serve every node within the limits "
            f"({solution.shortfall:g} short); raise the limits, or --time-limit"
        )
    if solution.interrupted:
        notes.append("Interrupted: this is the best answer found so far.")
    for note in notes:
        typer.echo(note, err=True)
    answer = _answer(instance, solution)
    typer.echo(
        json.dumps(answer | ({"notes": notes} if notes else {})) if as_json else _text(answer)
    )


def _node_numbers(starts: str | None) -> list[int] | None:
    from missions.errors import InputError

    try:
        return None if starts is None else [int(node) for node in starts.split(",")]
    except ValueError:
        raise InputError(f"--starts must list node numbers, as 1,9,9; not {starts!r}") from None


def _solve_with_progress(
    instance: Instance, method: str, kind: str, seed: int, time_limit: float | None
) -> Solution:
    from rich.console import Console
    from rich.progress import Progress

    import planner

    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task(method, total=1)
        return planner.solve(
            instance.problem,
            method,
            kind=kind,
            seed=seed,
            time_limit=time_limit,
            progress=lambda share: bar.update(task, completed=share),
        )


def _answer(instance: Instance, solution: Solution) -> dict[str, Any]:
    answer: dict[str, Any] = {"cost": instance.cost(solution), "routes": instance.routes(solution)}
    if (photos := instance.photos(solution)) is not None:
        answer["photos"] = photos
    if solution.bound is not None and abs(solution.bound) < inf:
        answer |= {"bound": solution.bound - instance.unpriced, "optimal": solution.optimal}
    return answer | {"seconds": solution.seconds}


def _text(answer: dict[str, Any]) -> str:
    lines = [("cost", f"{answer['cost']:.10g}" + ", proved optimal" * answer.get("optimal", False))]
    if "bound" in answer and not answer["optimal"]:
        lines.append(("bound", f"{answer['bound']:.10g}"))
    for number, route in enumerate(answer["routes"], 1):
        lines.append((f"route {number}", " ".join(map(str, route))))
    if "photos" in answer:
        lines.append(("photos", " ".join(map(str, answer["photos"])) or "none"))
    lines.append(("seconds", f"{answer['seconds']:.2f}"))
    return "\n".join(f"{name:<9} {value}" for name, value in lines)
