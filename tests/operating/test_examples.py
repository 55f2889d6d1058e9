"""The deployment examples cannot be run here, but all that they name must exist."""

import re
from pathlib import Path

import pytest
import yaml
from typer.main import get_command

from bot.cli import app
from bot.environment import SECRETS, SETTING_VARIABLES, Environment
from bot.operating.health import Health
from bot.operating.probes import Probes
from bot.shards import Shards
from bot.store.address import database_url
from voice.settings import Settings

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = get_command(app).commands


def read(name):
    return (DOCS / name).read_text("utf-8")


def probes():
    return Probes(Health(Shards(Settings().process, database_url(Environment()))))


def start(arguments, variables):
    """Return the settings and shards of a container, or raise what its start would."""
    name, *flags = arguments
    given = COMMANDS[name].make_context(name, flags).params
    variables = variables | {f"FLOORKEEPER_{flag.upper()}": value for flag, value in given.items() if value}
    environment = Environment(variables)
    process = environment.settings().process
    return process, Shards(process, database_url(environment))


def test_compose_runs_every_shard_and_checks_the_port_that_it_opens():
    services = yaml.safe_load(read("deploy/compose.yaml"))["services"]
    covered = []
    for service in (each for each in services.values() if "build" in each):
        assert (DOCS / "deploy" / service["build"] / "Dockerfile").is_file()
        variables = {name: re.sub(r"\$\{.*?}", "x", value) for name, value in service["environment"].items()}
        process, shards = start(service["command"], variables)
        assert database_url(Environment(variables)).host in services
        assert f":{process.health_port}/" in service["healthcheck"]["test"][-1]
        covered += shards.ids
    assert covered == list(range(shards.count))


def test_the_stateful_set_has_a_pod_for_every_shard():
    service, pods = yaml.safe_load_all(read("deploy/kubernetes.yaml"))
    (container,) = pods["spec"]["template"]["spec"]["containers"]
    last = pods["spec"]["replicas"] - 1
    variables = {each["name"]: each.get("value", str(last)) for each in container["env"]}
    process, shards = start(container["args"], variables | {"FLOORKEEPER_DATABASE_URL": "postgresql://db/x"})
    assert (shards.ids, shards.count) == ((last,), last + 1)
    assert (
        process.health_port == container["ports"][0]["containerPort"] == service["spec"]["ports"][0]["port"]
    )
    assert process.health_host == "0.0.0.0"
    paths = {probe["httpGet"]["path"] for name, probe in container.items() if name.endswith("Probe")}
    paths.add(pods["spec"]["template"]["metadata"]["annotations"]["prometheus.io/path"])
    assert paths == {route.path for route in probes().routes()}


@pytest.mark.parametrize(
    "name", ["deploy/compose.yaml", "deploy/kubernetes.yaml", "operating.md", "scaling.md"]
)
def test_variables_flags_and_routes_exist(name):
    text = read(name)
    assert set(re.findall(r"\b(?:FLOORKEEPER|DISCORD)_\w+", text)) <= {*SECRETS, *SETTING_VARIABLES}
    flags = {flag for command in COMMANDS.values() for option in command.params for flag in option.opts}
    assert set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", text)) - {"--build", "--from-literal"} <= flags
    assert set(re.findall(r":9090(/\w+)", text)) <= {route.path for route in probes().routes()}


def test_the_manual_lists_exactly_the_metrics_that_there_are():
    families = [each for each in probes().metrics.registry.collect() if each.name.startswith("floorkeeper_")]
    served = {each.name + "_total" * (each.type == "counter") for each in families}
    assert set(re.findall(r"`(floorkeeper_\w+)`", read("operating.md"))) == served
