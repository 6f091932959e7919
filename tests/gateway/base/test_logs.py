"""A process goes on, and ends, whatever becomes of its standard error."""

import json
import os
import subprocess
import sys

import pytest

LINES = 3000
PRELUDE = """
import logging, sys, warnings, structlog
from gateway import logs
from gateway.net.fatal import die
logs.configure("test")
log = structlog.get_logger()
"""
FLOOD = f"""
for number in range({LINES}):
    log.info("x" * 1000, number=number)
logging.getLogger("library").error("a library's own line")
warnings.warn("a warning")
logs.drain()
print(logs.dropped_lines(), flush=True)
"""
ENDINGS = {"pass": 0, "die(ValueError('last words'))": 1, "raise ValueError('last words')": 1}


def run(script, stderr, **options):
    command = [sys.executable, "-P", "-c", PRELUDE + script]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=stderr, text=True, timeout=60, **options)


@pytest.mark.parametrize(("ending", "is_blocking"), list(zip(ENDINGS, (False, True, True), strict=True)))
def test_a_pipe_that_nobody_reads_costs_lines_and_holds_up_no_exit(ending, is_blocking):
    reading, writing = os.pipe()
    os.set_blocking(writing, is_blocking)
    with os.fdopen(reading), os.fdopen(writing, "w") as pipe:
        done = run(FLOOD + ending, pipe)
    assert done.returncode == ENDINGS[ending]
    assert LINES / 2 < int(done.stdout) < LINES


def test_every_line_to_a_closed_pipe_is_counted():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = run(FLOOD, pipe)
    assert (done.returncode, int(done.stdout)) == (0, LINES + 2)


def test_a_line_that_a_full_file_cuts_is_counted_and_spoils_no_other(tmp_path):
    script = """
import resource
_, most = resource.getrlimit(resource.RLIMIT_FSIZE)
resource.setrlimit(resource.RLIMIT_FSIZE, (10, most))
log.info("cut")
log.info("lost")
logs.drain()
resource.setrlimit(resource.RLIMIT_FSIZE, (most, most))
log.info("whole")
print(logs.dropped_lines())
"""
    with (tmp_path / "log").open("w") as file:
        assert run(script, file).stdout == "2\n"
    cut, whole = (tmp_path / "log").read_text().splitlines()
    assert (len(cut), json.loads(whole)["event"]) == (10, "whole")


@pytest.mark.parametrize("ending", list(ENDINGS)[1:])
def test_a_reader_gets_every_line_in_order_and_the_last_words(ending):
    lines = run(f"for number in range(500): log.info('line', number=number)\n{ending}", subprocess.PIPE).stderr
    assert [json.loads(line)["number"] for line in lines.splitlines()[:500]] == list(range(500))
    assert "last words" in lines.splitlines()[-1]


def test_with_no_standard_error_the_log_goes_into_no_other_file(tmp_path):
    script = "file = open('journal', 'w')\nlog.info('line')"
    assert run(script, None, cwd=tmp_path, preexec_fn=lambda: os.close(2)).returncode == 0
    assert (tmp_path / "journal").read_text() == ""
