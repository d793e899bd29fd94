"""How the controller and the bundle start an agent. It leaves typer and pydantic out of the process."""

import argparse
import sys
from pathlib import Path

from tisvep.agent.process import read_config_and_key, serve
from tisvep.agent.release_check import check_release
from tisvep.agent.resident import move_in
from tisvep.errors import TisvepError


def main() -> None:
    parser = argparse.ArgumentParser(prog="tisvep.agent")
    parser.add_argument("config", type=Path)
    parser.add_argument("--attached", action="store_true", help="exit when standard input closes")
    parser.add_argument("--deployed", action="store_true", help="keep a log and a socket beside the releases")
    parser.add_argument("--check", action="store_true", help="only check that the agent can run here")
    arguments = parser.parse_args()
    try:
        residence = move_in(arguments.config) if arguments.deployed else None
        config, key = read_config_and_key(arguments.config)
        if arguments.check:
            check_release(config)
        else:
            serve(config, key, arguments.attached, residence)
    except TisvepError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)


if __name__ == "__main__":
    main()
