import json
from dataclasses import replace

import pytest

from tests.drivers.openstack.rig import instance, until
from tisvep.inventory.spec import Node
from tisvep.plugins.contract.rig import changed, session

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(900)]


async def complaints(rig, node="controller"):
    async with session(rig) as s:
        findings = json.loads((await s.send(node, 405)).require_ok().fields["FINDINGS"])
    return {
        item["subject"]: f"{item['level']}: {item['detail']}" for item in findings if item["level"] != "ok"
    }


async def test_an_admin_hears_no_complaint_and_nothing_changes(rig):
    rig.log_in_as("admin")
    before = rig.records("cache")
    assert await complaints(rig) == {}
    assert (rig.rule_count(), rig.records("cache")) == (0, before)


async def test_the_least_rights_suffice_for_every_check(rig):
    assert list(await complaints(rig)) == ["rights"]
    rig.log_in_as("observer")
    assert await complaints(rig, "compute-1") == {}


async def test_a_plain_member_is_told_what_is_missing(rig):
    rig.log_in_as("member")
    found = await complaints(rig)
    assert "may not migrate" in found["rights"]
    assert found["chain video: servers"].startswith("error: this user may not see on which host")


async def test_a_wrong_password_is_one_error_that_does_not_show_it(rig):
    rig.log_in_as("mistyped")
    found = await complaints(rig)
    assert list(found) == ["login"]
    assert "401" in found["login"]
    assert "mistyped-password" not in found["login"]


async def test_a_host_that_nova_knows_by_another_name_is_pointed_out(rig):
    nodes = rig.inventory.nodes | {"compute-2": Node(hostname=rig.away + ".example")}
    rig.inventory = replace(rig.inventory, nodes=nodes)
    assert f"did you mean '{rig.away}'?" in (await complaints(rig))["chain video: hosts"]


async def test_a_disabled_host_and_a_stopped_server_are_errors(rig):
    [service] = rig.admin.compute.services(host=rig.away)
    rig.admin.compute.disable_service(service)
    try:
        rig.admin.compute.stop_server(rig.ids["cache"])
        until(rig.is_idle)
        found = await complaints(rig)
    finally:
        rig.admin.compute.enable_service(service)
    assert found["chain video: hosts"] == f"error: nova-compute on {rig.away} is up and disabled"
    assert "cache is SHUTOFF" in found["chain video: servers"]
    assert "cache is SHUTOFF" in found["target cache"]


async def test_a_foreign_pair_is_an_error(rig):
    pair = rig.make_pair("cache")
    assert pair["id"] in (await complaints(rig))["chain video: ports"]


async def test_the_default_quota_of_ten_groups_counts_the_chains_own_only_once(rig):
    rig.use_functions([instance("cache")])
    for _ in range(9):
        rig.make("port_pair_group")
    async with session(rig) as s:
        await changed(s.create())
        assert "quotas" not in await complaints(rig)
        await changed(s.control(313))
    rig.make("port_pair_group")
    assert "port_pair_group from 10 to 11" in (await complaints(rig))["quotas"]
