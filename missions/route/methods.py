"""Decide which part of a mission `--method` and `--assign` take on."""

from __future__ import annotations

from typing import NamedTuple, NoReturn

from missions.errors import InputError
from missions.read.site import Site
from missions.settings.model import Settings
from planner.catalogue import PUBLISHED


class Step(NamedTuple):
    """A `Step` is one of the planner's kinds of problem, with the method that is to solve it."""

    kind: str
    method: str


class Methods(NamedTuple):
    """`Methods` say which method takes each step. The default search takes those that are None."""

    launch: Step | None = None
    choose: Step | None = None
    share: Step | None = None
    order: Step | None = None

    def __str__(self) -> str:
        parts = ("launch sites", "viewpoints", "sharing", "order")
        named = [
            f"{part} by {s.method} ({s.kind})" for part, s in zip(parts, self, strict=True) if s
        ]
        return "; ".join([*named, "the rest by search"]) if named else "search"

    @property
    def by_search(self) -> bool:
        """Tell whether the default search does all the routing."""
        return not (self.choose or self.share or self.order)

    @property
    def total_only(self) -> bool:
        """Tell whether the stops are shared by a method that knows no objective but the total."""
        return self.share is not None and self.share.kind != "mtsp"


_PART = {
    "interconnected": "launch",
    **dict.fromkeys(("photo", "covering", "generalized-covering", "k-tsp", "family"), "choose"),
    **dict.fromkeys(("mtsp", "multi-depot", "colored"), "share"),
    **dict.fromkeys(("tsp", "repairman", "max-scatter"), "order"),
}
_USED_WITH = {
    "k-tsp": "--coverage N",
    "family": "--sample COLUMN=N",
    "max-scatter": "--objective scatter",
}


def choose_methods(site: Site) -> Methods:
    """Return the methods asked for, or raise `InputError` for a setting that they would ignore."""
    settings, steps = site.settings, {}
    if settings.objective == "scatter":
        steps["order"] = Step("max-scatter", "search")
    if settings.method != "search":
        kind = _kind(site)
        if _PART[kind] in steps and kind != "max-scatter":
            _refuse(settings, "--objective scatter")
        steps[_PART[kind]] = Step(kind, settings.method)
    if settings.assign != "search":
        if settings.assign not in PUBLISHED["mtsp"]:
            choices = ", ".join(["search", *PUBLISHED["mtsp"]])
            raise InputError(f"there is no --assign {settings.assign!r}; choose from {choices}")
        if "share" in steps:
            _refuse(settings, f"--assign {settings.assign}, as it shares the stops itself")
        steps["share"] = Step("mtsp", settings.assign)
    methods = Methods(**steps)
    if methods.launch and (site.found_launches or settings.is_tethered):
        _refuse(settings, "--launch-along, --keep-link or --max-distance when it chooses sites")
    _check_honoured(settings, methods)
    return methods


def _kind(site: Site) -> str:
    """Return the first kind of problem that has the `--method` and fits the mission."""
    settings = site.settings
    kinds = [kind for kind, methods in PUBLISHED.items() if settings.method in methods]
    if not kinds:
        names = ", ".join(sorted({"search"}.union(*PUBLISHED.values())))
        raise InputError(f"there is no --method {settings.method!r}; choose from {names}")
    applies = {
        "interconnected": settings.choose_launch,
        "colored": any(target.needs for target in site.targets) and settings.drones > 1,
        "repairman": settings.objective == "latency",
        "max-scatter": settings.objective == "scatter",
        "family": settings.sample,
        "generalized-covering": settings.coverage,
        "k-tsp": settings.count,
        "multi-depot": len(site.places_of("launch")) > 1 and settings.drones > 1,
        **dict.fromkeys(("covering", "photo", "mtsp", "tsp"), True),
    }
    for kind, fitting in applies.items():
        if fitting and kind in kinds:
            return kind
    raise InputError(
        f"--method {settings.method} is for missions with "
        f"{' or '.join(_USED_WITH[kind] for kind in kinds)}; add that, or choose another method"
    )


def _check_honoured(settings: Settings, methods: Methods) -> None:
    """Refuse any setting that the chosen methods could only ignore."""
    _, choose, share, order = methods
    if (choose or share or order) and any(drone.batteries for drone in settings.aircraft):
        _refuse(settings, "--batteries")
    if choose and settings.passes:
        _refuse(settings, f"--pattern {settings.pattern}")
    if (
        choose
        and (settings.coverage or settings.sample)
        and (settings.views > 1 or settings.facades)
    ):
        _refuse(settings, "a quota on targets with --views or --facades")
    if choose and settings.sample and choose.kind != "family":
        _refuse(settings, "--sample")
    if choose and settings.coverage and choose.kind in ("photo", "covering"):
        _refuse(settings, "--coverage")
    if settings.objective == "latency" and (choose or share or (order and order.kind == "tsp")):
        _refuse(settings, "--objective latency")
    insisted = "objective" in settings.model_fields_set and settings.objective != "total"
    if methods.total_only and insisted:
        _refuse(settings, f"--objective {settings.objective}, only --objective total")


def _refuse(settings: Settings, what: str) -> NoReturn:
    asked = [f"--{n} {m}" for n in ("method", "assign") if (m := getattr(settings, n)) != "search"]
    who = " with ".join(asked) or "--objective scatter"
    raise InputError(f"{who} cannot honour {what}; drop one of them")
