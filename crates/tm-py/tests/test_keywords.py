"""Every flag is a keyword, with the flag's default."""

import inspect
import re

import pytest
import trafficmatrix as tm
from conftest import command
from trafficmatrix import _flags, _options

COMMANDS = ["estimate", "rates", "check", "simulate", "bounds", "failures", "score", "solve"]
#: The flags that make no sense in Python, with what stands for each.
NO_KEYWORD = {
    "output": "the result's data frame",
    "wide": "its array",
    "summary": "its summary",
    "json": "its attributes",
    "by-failure": "its by_failure",
    "verbose": "progress",
    "help": "help()",
}


@pytest.mark.parametrize("name", COMMANDS)
def test_each_flag_of_the_binary_is_a_keyword(name: str) -> None:
    flags = set(re.findall(r"^ {2,6}(?:-\w, )?--([a-z-]+)", command(f"{name} --help").stdout, re.M))
    assert "threads" in flags
    keywords = inspect.signature(getattr(tm, name)).parameters.keys() - {"progress"}
    assert {key.rstrip("_").replace("_", "-") for key in keywords} == flags - NO_KEYWORD.keys()


@pytest.mark.parametrize("name", [*COMMANDS, "routing"])
def test_each_keyword_has_a_type_and_a_description(name: str) -> None:
    function = getattr(tm, name)
    options = getattr(_options, f"{name.title()}Options").__annotations__
    named = function.__annotations__.keys() - {"options", "return", "progress", "order"}
    assert options.keys() | named == _flags.flags(name).keys()
    assert all(re.search(rf"^{key}( :.*)?\n    \S", function.__doc__, re.M) for key in options)


def test_the_defaults_that_are_shown_change_nothing() -> None:
    parameters = inspect.signature(tm.estimate).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    assert (defaults["tol"], defaults["prior"], defaults["model"]) == (1e-6, "auto", "mmi")
    spelled = tm.estimate(**defaults | {"topology": "topology.csv", "loads": "loads1.csv"})
    assert (spelled.array == tm.estimate("topology.csv", "loads1.csv").array).all()


def test_a_wrong_keyword_is_a_type_error_with_advice() -> None:
    with pytest.raises(TypeError, match="'nois'; did you mean 'noise'"):
        tm.estimate("topology.csv", "loads.csv", nois=0)
    with pytest.raises(TypeError, match="as attributes"):
        tm.estimate("topology.csv", "loads.csv", output="demands.csv")
