from dataclasses import asdict
from typing import Annotated

import typer

from tisvep.cli.options import InventoryFile
from tisvep.cli.output import JsonFlag, print_json, print_table, tell, warn


def deploy(
    inventory: InventoryFile,
    node: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this node. May be repeated.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Stop the agents and delete their files.")] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Restart or remove an agent even if it is at work.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Install or upgrade the agent on every node that is not local, over SSH."""
    import asyncio

    from tisvep.deploy.rollout import choose_nodes, deploy_agents, remove_agents
    from tisvep.inventory.reading import read_inventory
    from tisvep.inventory.secrets import secret_warnings

    testbed = read_inventory(inventory)
    for warning in secret_warnings(testbed):
        warn(warning)
    act = remove_agents if remove else deploy_agents
    reports = asyncio.run(act(testbed, choose_nodes(testbed, node or []), tell, force=force))
    if as_json:
        print_json({"nodes": [asdict(report) for report in reports]})
    else:
        columns = ["node", "result", *([] if remove else ["supervisor", "pid", "user", "python"])]
        print_table(columns, ([getattr(report, key) or "" for key in columns] for report in reports))
    failed = [report for report in reports if report.error]
    for report in failed:
        tell(f"error: {report.node}: {report.error}")
    if failed:
        raise typer.Exit(1)
