"""A swarm of vehicles on their own clocks."""

from dataclasses import replace
from typing import Any

import numpy as np

from components import figures as fig
from components.figures.thesis import SOURCE
from components.page import Job, Page
from components.view import Download, Figure, Table, View, exactly
from engine.applications.bounds import about, at_most
from engine.applications.swarm import Census
from engine.clocks.patterns import Pattern
from engine.errors import Action
from engine.studies.applications import swarm as study
from engine.studies.applications.orders import ranks_text
from engine.studies.applications.swarm import SwarmResult, SwarmSettings
from engine.studies.clocks.choice import order_text
from pages.applications.swarm_figures import animation


def order_name(pattern: Pattern) -> str:
    return order_text(pattern, symbol="")  # These are vehicles, not states.


def region(settings: SwarmSettings, result: SwarmResult) -> Figure:
    rotations, contractions = result.border
    edge, rim = np.linspace(0, 1, 81), np.linspace(rotations[-1], 1, 20)
    inner = np.linspace(rotations[-1], 0, 60)
    grid = [(w, e) for w in edge[::4].round(2).tolist() for e in edge[::4].round(2).tolist() if w**2 + e <= 1]
    picks = [Action("", {"rotation": w, "contraction": e}) for w, e in grid]
    hover: dict[str, Any] = {"hovertemplate": "ω = %{x}, ε = %{y}<extra></extra>"}
    traces = [
        fig.area(np.append(rotations, inner), np.append(contractions, 1 - inner**2), "All stable", fig.SAFE, 0.22),
        fig.area(np.append(rotations, rim), np.append(contractions, 1 - rim**2), "Some unstable", fig.LIMIT, 0.35),
        fig.line(rotations, contractions, "", fig.LIMIT, **hover),
        fig.points(
            [w for w, _ in grid], [e for _, e in grid], "", fig.tint(fig.GREY, 0.3), size=3, customdata=picks, **hover
        ),
        fig.points([settings.rotation], [settings.contraction], "Yours", size=12, cliponaxis=False, **hover),
    ]
    label = {"text": "No such swarm", "x": 0.8, "y": 0.85, "showarrow": False}
    axes = fig.axis("Rotation ω", (0, 1)), fig.axis("Contraction ε", (0, 1))
    return fig.figure("Orders without control (Figure 6.2): click to move", traces, *axes, annotations=[label])


def by_events(census: Census) -> Table:
    rows: list[list[str | Action]] = []
    for events in sorted({len(grouping.sizes) for grouping in census.groupings}):
        part = Census(tuple(grouping for grouping in census.groupings if len(grouping.sizes) == events))
        fly = Action(order_name(part.worst.example), {"order": "typed", "ranks": ranks_text(part.worst.example)})
        worst = exactly(about(part.worst.radius, 4), part.worst.radius)
        rows.append([str(events), f"{part.patterns:,}", f"{part.unstable:,}", worst, fly])
    head = ["Events per period", "Orders", "Unstable", "Largest spectral radius", "Fly the worst"]
    return Table("Every update order, without control", head, rows)


def show(settings: SwarmSettings, result: SwarmResult) -> View:
    synthesis = result.synthesis
    designed = bool(synthesis and synthesis.certified)
    name = "Designed gain" if designed else "Cancelling gain"
    flights = {"No control": (result.free, fig.OPEN_LOOP), name: (result.controlled, fig.STATE)}
    curves = [fig.line(flight.times, flight.spread, title, colour) for title, (flight, colour) in flights.items()]
    sizes = fig.decades("Distance from the centre (RMS)", [flight.spread for flight, _ in flights.values()], 1e-4, 1e6)
    caption = f"Vehicles update in the order {order_name(result.pattern)}"
    figures = {
        "flight": animation(caption, flights, max(result.pattern) + 1),
        "region": region(settings, result),
        "spread": fig.figure("How far the swarm spreads", curves, fig.axis("Time (periods)"), sizes),
    }
    sampled = " (sampled)" if designed and synthesis and synthesis.contraction_sampled else ""
    facts = {
        "Spectral radius, clocks in step": about(result.census.groupings[0].radius, 4),
        "Under this order": about(result.free.radius, 4),
        "Under the worst order": about(result.census.worst.radius, 4),
        f"Factor with control{sampled}": f"at most {at_most(result.contraction, 4)}",
    }
    plant = settings.swarm().plant
    arrays = {"K": result.gain, "Q": result.lyapunov, "A": plant.A, "B": plant.B}
    files = [Download(f"The {name.lower()} and its certificate", "swarm-gain", arrays)]
    view = View(result.verdict, figures, facts, [by_events(result.census)], files)
    if synthesis is None:
        return replace(view, status="Finds a gain by exact synthesis, and flies with it.")
    done = synthesis.swept / synthesis.distinct if synthesis.outcome == "running" else 1
    return replace(view, progress=done, status=f"{synthesis.swept:,} of {synthesis.distinct:,} orders checked")


def view(settings: SwarmSettings) -> View:
    return show(settings, study.run(settings))


HOW = r"""
Write a position as a complex number. At its tick, a vehicle looks at the swarm's centre $\bar x$ and moves to

$$
x_i \leftarrow g\,(x_i - \bar x - u_i), \qquad g = \delta + \mathrm{i}\,\omega, \quad |g|^2 = 1 - \varepsilon .
$$

With the clocks in step the swarm turns and shrinks. Out of step, a late vehicle sees a centre that the early ones
have already moved, and that error can feed the rotation. An order such as “1, 2 → 3” means that vehicles 1 and 2 move
together, and then vehicle 3.

The vehicles are identical, so an order's spectral radius depends only on the sizes of its groups; that makes the
counts exact even for billions of orders. An order counts as unstable when its radius is 1 or more. The border on
the map is found by bisection along 46 rays.

The **cancelling gain** makes $A + BK = 0$. Its factor is the largest norm of one period over all orders, so below 1
it covers orders that change too. **Design a gain** searches for $K$ and a common Lyapunov matrix instead, for up to
eight vehicles, and checks them on every order.
"""

PAGE = Page(
    route="/applications/swarm",
    section="Applications",
    order=0,
    name="Swarm",
    question="Does a swarm hold together when its vehicles update out of step?",
    settings=SwarmSettings,
    view=view,
    controls=("vehicles", "rotation", "contraction", "order", "ranks", "periods"),
    more={"Advanced": ("seed",)},
    presets=[
        Action("Six vehicles (section 6.2)", dict(SwarmSettings())),
        Action("Clocks in step", {"order": "together"}),
        Action("Gentle spiral", {"rotation": 0.3, "contraction": 0.05, "order": "sequential", "periods": 80}),
    ],
    figures={"flight": "main", "region": "half", "spread": "half"},
    jobs=[Job(study.design, show, "Design a gain", warm={"vehicles": 2})],
    how=HOW + SOURCE,
)
