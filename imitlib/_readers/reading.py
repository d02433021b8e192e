"""Join a network and a table of agents into a game, and return all that was found."""

import os
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import generator
from .._model.game import Game, unchecked_game, with_notes
from .._model.inputs import labelled_index
from .._model.notes import doubts_among
from . import agents as tables
from . import exports, starts
from .agents import Records
from .drawing import completed
from .groups import advice_on_repeats
from .headers import heads_links
from .network import Network, check_linked, read_links
from .options import Options
from .people import People, add_groups, add_start, joined, used_titles, with_unknown_settled
from .table import is_among, plain_name, word
from .text import frame_source, open_source


class Reading(NamedTuple):
    """A game with its notes, and by agent what else the files say."""

    game: Game
    columns: pd.DataFrame  # the user's own as text, with an empty cell for each code in `missing`
    groups: pd.Series | None  # of `within`, and empty where none is known
    times: pd.Series | None  # of adoption if `adopted_by` is given, and NaN for never


def read_all(network: Any, agents: Any = None, *, seed: Any = 0, **reading: Any) -> Reading:
    """As `read_game`, with no warning."""
    rng = generator(seed)
    options = Options(**reading)
    net, table, is_own = _read_files(network, agents, options)
    people = joined(net, table, options, is_own, is_text=not isinstance(network, nx.Graph))
    add_groups(people, net, options)
    add_start(people, net, options)
    people = with_unknown_settled(people, net, options)
    check_linked(net.source, people.weights)

    codes = _codes_among_agents(people, net, options)
    givers = [records.without(codes) for records in people.givers]
    is_unknown = people.facts["unknown"].to_numpy()
    payoffs = tables.payoffs_of(givers, people.names, is_unknown, options.decimal)
    responds = tables.rules_of(givers, people.names, is_unknown)
    for records in givers if payoffs is None else ():
        tables.check_unused_payoffs(records, is_table=True)
    on_a = (people.facts["start"] == 1).to_numpy() if "start" in people.facts else None
    payoffs, on_a, made_up = completed(people.names, payoffs, on_a, is_unknown, rng)

    kind = {"directed": bool(options.directed), "weighted": bool(options.weight)}
    game = unchecked_game(_compact(people.weights), payoffs, on_a, responds, None, **kind)
    game.agents = labelled_index(people.names)
    notes = [*net.source.notes, *(table.source.notes if table else ()), *made_up]
    facts = people.facts.set_axis(game.agents)
    return Reading(
        with_notes(game.replace(earnings=options.earnings), notes),
        pd.DataFrame(givers[0].as_written() if givers else {}, game.agents, dtype=object),
        facts.get("group"),
        facts.get("time"),
    )


def _read_files(
    network: Any, agents: Any, options: Options
) -> tuple[Network, Records | None, bool]:
    """Return the network, any table of agents, and whether the two are one file."""
    # One workbook may hold both, and then the links are on the sheet with a source and a target.
    is_shared = isinstance(agents, str | os.PathLike) and str(agents) == str(network)
    is_own = agents is None or agents is network or is_shared
    table = None if agents is None else _read_agents(agents, options, is_shared)
    known = tables.listed_names(table, options.within, is_own) if table else ()
    net = read_links(network, options, known, is_shared)
    # What goes wrong from here on may follow from a doubtful reading of the links.
    earlier = "".join(f" Also check {doubt}" for doubt in doubts_among(net.source.notes))
    net.source.remark += earlier
    if table:
        table.source.remark += earlier
    return net, table or _own_table(net, options), is_own


def _read_agents(agents: Any, options: Options, is_shared: bool) -> Records:
    if isinstance(agents, nx.Graph):
        agents = pd.DataFrame([own | {"name": node} for node, own in agents.nodes(data=True)])
    if isinstance(agents, pd.DataFrame):
        return tables.read_records(frame_source("agents", agents), options.strategy)
    source = open_source(agents, options, lambda top: is_shared and not heads_links(top))
    return tables.read_records(source, options.strategy)


def _own_table(net: Network, options: Options) -> Records | None:
    """A survey that was passed once as its own table of agents, if it says who has adopted."""
    source, links, _ = net
    others = links.columns[1]
    if links.roster:
        records = tables.records_of(source, *links.roster)
        if options.strategy is not False:
            if options.strategy is not None or starts.start_title(records, None):
                return records
            starts.check_unused(records, used_titles(records, net, options), "survey")
        tables.check_unused_payoffs(records, is_table=False)
        return None
    for title in others if options.strategy is not False else ():
        is_named = options.strategy is not None and word(title) == word(str(options.strategy))
        is_plain = options.strategy is None and tables.START_TITLE.fullmatch(word(title))
        if is_named or is_plain:
            exports.refuse_repeats(source)
            raise source.error(
                f"{title!r} may say who has adopted. If each row is one agent, pass the file "
                "twice, as network and as agents. If not, pass a table with one row for each. "
                f"{advice_on_repeats(others, options.within)} {starts.TO_DRAW}"
            )
    return None


def _codes_among_agents(people: People, net: Network, options: Options) -> list[str]:
    """The codes in `missing`. A 0 that marks no link among the links is elsewhere a number."""
    codes = options.missing or []
    others = [code for code in codes if plain_name(code) != "0"]
    among_links = [np.array([*net.links.nobody], object), *net.links.values.values()]
    if others == codes or not any(is_among(cells, ["0"]).any() for cells in among_links):
        return codes
    for records in people.givers:
        payoffs = [cell for title in tables.PAYOFFS for cell in records.columns.get(title, ())]
        if is_among(np.array(payoffs, object), ["0"]).any():
            advice = "If it stands for a payoff that is not known, fill that in."
            records.source.doubt(f"Despite missing=, 0 was kept as a payoff. {advice}", "payoffs")
    return others


def _compact(weights: sparse.csr_array) -> sparse.csr_array:
    weights.sort_indices()
    weights.indices = weights.indices.astype(np.int32)
    weights.indptr = weights.indptr.astype(np.int32)
    return weights
