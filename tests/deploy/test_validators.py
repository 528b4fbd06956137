import os
import re
import subprocess

import pytest
from ruamel.yaml import YAML

from sar_monitor.config import load
from tests.support import needs

DEPLOY = needs.ROOT / "deploy"


def run(program, *arguments, **environ):
    command = [needs.program(program), *arguments]
    return subprocess.run(command, cwd=DEPLOY, env=os.environ | environ, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "command",
    [
        "hadolint ../Dockerfile",
        "kubernetes-validate --strict kubernetes/sar-monitor.yaml",
        "promtool check config prometheus/prometheus.yml",
        "promtool test rules prometheus/rules_test.yml",
        "amtool check-config alertmanager/alertmanager.yml",
        "docker-compose -f compose.yaml config -q",
        "docker-compose -f compose.yaml -f compose.demo.yaml config -q",
    ],
)
def test_validator_passes(command):
    result = run(*command.split(), GRAFANA_PASSWORD="chosen")
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_stack_has_no_default_password_and_listens_only_on_loopback():
    assert "GRAFANA_PASSWORD" in run("docker-compose", "-f", "compose.yaml", "config", "-q", GRAFANA_PASSWORD="").stderr
    services = YAML().load(DEPLOY / "compose.yaml")["services"].values()
    assert {port.split(":")[0] for service in services for port in service["ports"]} == {"127.0.0.1"}


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "sar-monitor.service"
    text = (DEPLOY / "systemd" / unit.name).read_text()
    unit.write_text(text.replace("/opt/sar-monitor/bin/sar-monitor", needs.program("sar-monitor")))
    verified = run("systemd-analyze", "verify", "--recursive-errors=no", unit)
    assert verified.returncode == 0, verified.stderr
    exposure = re.search(
        r"exposure level.*?: ([\d.]+)", run("systemd-analyze", "security", "--offline=true", unit).stdout
    )
    assert float(exposure[1]) < 2


def test_every_shipped_settings_file_loads(tmp_path):
    embedded = tmp_path / "config.yaml"
    embedded.write_text(next(YAML().load_all(DEPLOY / "kubernetes/sar-monitor.yaml"))["data"]["config.yaml"])
    for path in (DEPLOY / "monitor/config.yaml", DEPLOY / "container.yaml", embedded):
        assert (load(path).http.listen, str(load(path).storage.path)) == ("0.0.0.0:19660", "/data")


def test_every_read_only_deployment_has_a_temporary_folder():
    pod = list(YAML().load_all(DEPLOY / "kubernetes/sar-monitor.yaml"))[-1]["spec"]["template"]["spec"]
    mounts = {each["mountPath"]: each for each in pod["containers"][0]["volumeMounts"]}
    volumes = {each["name"]: each for each in pod["volumes"]}
    assert "emptyDir" in volumes[mounts["/tmp"]["name"]]
    assert not mounts["/tmp"].get("readOnly")
    assert "/tmp" in YAML().load(DEPLOY / "compose.yaml")["services"]["monitor"]["tmpfs"]
    assert "PrivateTmp=yes" in (DEPLOY / "systemd/sar-monitor.service").read_text().splitlines()
