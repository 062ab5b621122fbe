"""The command line, run in this process so that JAX starts only once."""

import os
from unittest import mock

from jaxswarm._cli import app


def exit_status(*arguments):
    with mock.patch.dict(os.environ, JAXSWARM_CACHE="off"):
        try:
            app([str(argument) for argument in arguments], prog_name="jaxswarm")
        except SystemExit as stop:
            return stop.code
