"""The parameters of the notebook for a user's own network."""

from helpers.findings import cells
from imitlib import study

PATH = "source,target\n1,2\n2,3\n3,4\n"


def defaults():
    values = {}
    exec(cells("09")[1].source, {}, values)
    return values


def case_with(parameters):
    return study.Case(defaults() | parameters)
