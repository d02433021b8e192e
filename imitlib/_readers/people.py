"""The agents of both files in one order, with their groups and their start."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from .._checks import some
from . import agents as tables
from . import starts
from .agents import Records
from .groups import has_groups
from .links import typed_names
from .network import Network, without_groups
from .nobody import check_codes
from .options import Options
from .source import Source
from .table import is_listed, plain_name, word


@dataclass
class People:
    """All that is known by agent, in one order."""

    names: list
    weights: sparse.csr_array
    givers: list[Records]  # the table of agents, then the network's node attributes
    facts: pd.DataFrame  # whether it is `unknown`, and any `group`, `start` and `time`

    def only(self, kept: np.ndarray) -> "People":
        """The agents in some places."""
        names = [self.names[at] for at in kept]
        givers = [records.take(kept) for records in self.givers]
        return People(names, self.weights[kept][:, kept], givers, self.facts.iloc[kept])


def used_titles(records: Records, net: Network, options: Options) -> list[str]:
    """The columns that name agents or groups, or that weigh the links."""
    weights = tuple(map(word, options.weight)) if isinstance(options.weight, list) else ()
    values = [title for title in records.columns if any(own in title for own in weights)]
    return [*net.links.columns[0], *net.links.suspects, *options.within, *values]


def joined(
    net: Network, table: Records | None, options: Options, is_own: bool, is_text: bool
) -> People:
    """The network's agents, and then those whom only the table has."""
    source, links, weights = net
    if options.within and links.groups is None:
        titles = [
            *(table.columns if table else ()),
            *{key for own in links.attributes for key in own},
        ]
        if not has_groups(map(str, titles), options.within):
            raise without_groups(net, options.within)
    matched, extra = tables.match_names(table, links, options, is_own) if table else (None, [])
    names = [*links.names, *extra]
    is_unknown = pd.isna(matched.lines) if matched else np.zeros(len(names), bool)
    if not (table and options.unknown == "drop"):
        check_codes(source, links, ~is_unknown if table else None, options)
    if extra:
        typed = _retyped(names)
        names = typed if is_text or typed[: len(links.names)] == list(links.names) else names
        weights.resize((len(names), len(names)))
    givers = [matched] if matched else []
    if links.attributes:
        padded = replace(links, attributes=links.attributes + [{}] * len(extra))
        givers.append(tables.attribute_records(source, padded))
    return People(names, weights, givers, pd.DataFrame({"unknown": is_unknown}))


def add_groups(people: People, net: Network, options: Options) -> None:
    """An agent's group is that of its row or, if it has none, that of the rows which name it."""
    if not options.within:
        return
    groups = np.full(len(people.names), "", object)
    if net.links.groups is not None:
        groups[: len(net.links.groups)] = net.links.groups
    rows = np.flatnonzero(~people.facts["unknown"])
    for records in people.givers:
        if has_groups(records.columns, options.within):
            groups[rows] = records.take(rows).groups(options.within)
            _doubt_coded_groups(records, options)
            break
    # 7.0 and 7 are one group, and so are 007 and 7, which is called as the table first has it.
    spellings: dict[str, str] = {}
    for group in [*groups[rows], *groups]:
        spellings.setdefault(plain_name(group), group if group.isdecimal() else plain_name(group))
    people.facts["group"] = [spellings[plain_name(group)] for group in groups]


def _doubt_coded_groups(records: Records, options: Options) -> None:
    for title in map(word, options.within):
        cells = np.array(sorted(records.distinct(title)), object)
        is_code = is_listed(records.source, records.spellings[title], cells, options.missing or ())
        if codes := cells[is_code].tolist():
            advice = "If it means that the group is not known, fill that in or delete those rows."
            records.source.doubt(f"Despite missing=, {some(codes)} was kept as a group. {advice}")


def add_start(people: People, net: Network, options: Options) -> None:
    """Read who has adopted and when, or show the columns that may say so."""
    if options.strategy is False:
        return
    start = starts.start_of(net.source, net.links, people.givers, people.names, options)
    if start is None:
        for records in people.givers:
            role: starts.Role = "attributes" if records.source is net.source else "table"
            starts.check_unused(records, used_titles(records, net, options), role)
        return
    people.facts["start"] = start.shares
    people.facts["unknown"] |= np.isnan(start.shares)
    if start.times is not None:
        people.facts["time"] = start.times


def with_unknown_settled(people: People, net: Network, options: Options) -> People:
    """Put on B or drop those whom the table lacks, or whose strategy is missing."""
    source = people.givers[0].source if people.givers else net.source
    is_unknown = people.facts["unknown"].to_numpy()
    if is_unknown.all():
        raise source.error("it gives nobody's strategy. Name the column with strategy=.")
    if strangers := [people.names[at] for at in np.flatnonzero(is_unknown)]:
        count = f"{len(strangers):,} ({some(strangers)})"
        if not options.two_mode:
            _check_matched(source, people.weights, ~is_unknown)
        if options.unknown == "B":
            source.note(f"Unknown agents put on B: {count}.", "start")
            return people
        source.note(f"Unknown agents dropped with their links: {count}.")
        people = people.only(np.flatnonzero(~is_unknown))
        if net.links.ids:  # the only words may have been codes
            people.names = _retyped(people.names)
    if "start" in people.facts and (people.facts["start"] == 1).all():
        advice = "Check strategy= and any adopted_by=, adopted_values= or unknown=."
        source.doubt(f"Everyone starts on A, so there is nobody to convert. {advice}", "start")
    return people


def _retyped(names: list) -> list:
    typed = typed_names(names)
    return typed if len(set(typed)) == len(typed) else names


def _check_matched(source: Source, weights: sparse.csr_array, is_known: np.ndarray) -> None:
    names_one_known = weights @ is_known > 0
    if weights.nnz and not names_one_known[is_known].any():
        source.doubt(
            "No link joins two agents whose strategy is known. Check that those who answer and "
            "those who are named are written alike, and not as labels here and numbers there."
        )
