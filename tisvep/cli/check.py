from dataclasses import asdict
from typing import Annotated

import typer

from tisvep.api.display import describe_plan
from tisvep.cli.options import CampaignFile, InventoryFile
from tisvep.cli.output import JsonFlag, print_json, print_table, warn


def check(
    campaign: CampaignFile,
    inventory: InventoryFile,
    live: Annotated[bool, typer.Option("--live", help="Also look over the testbed, read-only.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Check a campaign against an inventory, and show what it would disturb."""
    from tisvep.campaign.planning.plan import make_plan

    plan = make_plan(campaign, inventory)
    for warning in plan.warnings:
        warn(warning)
    findings = []
    if live:
        from tisvep.campaign.preflight import preflight

        findings = preflight(plan)
    errors = sum(finding.level == "error" for finding in findings)
    if as_json:
        print_json(
            {
                "title": plan.campaign.title,
                "trials": plan.trials,
                "warmup": plan.campaign.warmup,
                "nodes": plan.nodes,
                "disturbs": plan.disturbances(),
                "findings": [asdict(finding) for finding in findings],
            }
        )
    elif live:
        print(describe_plan(plan), end="\n\n")
        print_table(("result", "subject", "detail"), ((f.level, f.subject, f.detail) for f in findings))
        print(f"\nThe testbed is not ready: {errors} error(s)." if errors else "\nThe testbed is ready.")
    else:
        print(describe_plan(plan))
        print("The files are valid. Add --live to look over the testbed itself.")
    raise typer.Exit(1 if errors else 0)
