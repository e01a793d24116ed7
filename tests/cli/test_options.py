import json
import os
import subprocess
import sys

import pytest

import sadm
from sadm.cli.main import COMMANDS
from sadm.rules import manual
from sadm.rules.engine import registry
from tests import samples
from tests.support import riff_chunks


def test_no_command_is_a_mistake_and_shows_the_commands(cli):
    result = cli()
    assert (result.status, result.out, result.err) == (2, "", cli("--help").out)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(cli, command):
    result = cli(command, "-h")
    assert (result.status, result.out.startswith(f"Usage: sadm {command} ")) == (0, True)


def test_raw_audio_is_read_wherever_a_file_is(cli, tmp_path):
    live, raw = tmp_path / "live.wav", tmp_path / "live.raw"
    sadm.convert(samples.master(tmp_path / "master.wav"), live, to="st2116")
    raw.write_bytes(riff_chunks(live)["data"])
    about = sadm.info(live)
    format = "--raw", f"s24le:{about['audio']['channels']}"
    assert json.loads(cli("info", raw, "--json", *format).out)["streams"] == about["streams"]
    assert cli("validate", raw, *format).status == 0
    assert cli("convert", raw, tmp_path / "back.wav", *format).status == 0


def test_the_page_of_rules_is_utf8_whatever_the_locale():
    command = [sys.executable, "-m", "sadm", "rules", "--markdown"]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    page = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    assert page.decode() == manual.markdown(registry.all_rules()) + "\n"


def test_info_takes_an_open_source_as_the_other_jobs_do(tmp_path):
    master = samples.master(tmp_path / "master.wav")
    with sadm.open(master) as source:
        assert sadm.info(source) == sadm.info(master)
