"""Describe what was read, and follow a reader's advice."""

import ast
import re

import networkx as nx

import imitlib as im

OPTION = r"""(\w+)=(\[.*?\]|".*?"|'.*?'|\w+)"""
PATH_OF_NAMES = "Ann-Bob Bob-Cy"
PATH_OF_NUMBERS = "1-2 2-3"


def shape(graph):
    """Edges as 'x-y', and isolated agents alone."""
    edges = ["-".join(sorted(map(str, edge))) for edge in graph.edges]
    return " ".join(sorted(edges + [str(agent) for agent in nx.isolates(graph)]))


def advice(message):
    """The first options that a message says to pass."""
    found = re.search(rf"(?:[Pp]ass|use) ({OPTION}(, {OPTION})*)", message)
    return {name: ast.literal_eval(value) for name, value in re.findall(OPTION, found[1])}


def advised(*files, **options):
    """Read, and follow the advice of the error or of the first note that says what to pass."""
    try:
        message = " ".join(im.read_game(*files, **options).notes)
    except im.ReadError as error:
        message = str(error)
    return im.read_game(*files, **options | advice(message))


def weights(graph):
    return {(tail, head): value for tail, head, value in graph.edges(data="weight")}


def on_a(game):
    return sorted(game.agents[game.on_a])
