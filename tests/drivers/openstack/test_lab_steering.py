import pytest

from tests.drivers.openstack.rig import GUESTS, instance
from tisvep.drivers.openstack.api import CloudApi
from tisvep.inventory.chains import Instance
from tisvep.plugins.contract.rig import changed, session
from tisvep.protocol.messages import Status

pytestmark = [pytest.mark.openstack, pytest.mark.timeout(900)]


def path(rig):
    """The one port chain, as the port names of each group's pairs."""
    names = {id: name for name, id in rig.ports.items()}
    pairs = {item["id"]: (names[item["ingress"]], names[item["egress"]]) for item in rig.objects("port_pair")}
    groups = {item["id"]: {pairs[id] for id in item["port_pairs"]} for item in rig.objects("port_pair_group")}
    [chain] = rig.objects("port_chain")
    return [groups[id] for id in chain["port_pair_groups"]]


async def refusal(request):
    reply = await request
    assert reply.status is Status.REFUSED, reply.detail
    return reply.detail


async def test_the_chain_leads_the_traffic_from_its_entry_through_the_functions_in_order(rig):
    async with session(rig) as s:
        await changed(s.create())
    assert path(rig) == [{(f"{guest}-in", f"{guest}-out")} for guest in GUESTS]
    [classifier] = rig.objects("flow_classifier")
    assert rig.objects("port_chain")[0]["flow_classifiers"] == [classifier["id"]]
    assert classifier["logical_source_port"] == rig.ports["client-port"]
    assert classifier["source_ip_prefix"] == "192.0.2.101/32"
    assert classifier["destination_ip_prefix"] == "192.0.2.115/32"
    assert classifier["protocol"] == "tcp"
    assert classifier["destination_port_range_min"] == classifier["destination_port_range_max"] == 3128


async def test_groups_of_two_and_three_take_ids_odd_names_and_one_port_for_both_directions(rig):
    by_id = Instance(rig.ids["firewall"], rig.ports["firewall-in"], rig.ports["firewall-out"])
    one_port = Instance("proxy", "proxy-port", "proxy-port")
    rig.use_functions([instance("balancer"), by_id], [instance("cache"), instance("cache (2)"), one_port])
    async with session(rig) as s:
        assert await changed(s.create())
        assert not await changed(s.create())
        assert path(rig) == [
            {("balancer-in", "balancer-out"), ("firewall-in", "firewall-out")},
            {("cache-in", "cache-out"), ("cache (2)-in", "cache (2)-out"), ("proxy-port", "proxy-port")},
        ]
        await changed(s.control(313))
    assert rig.rule_count() == 0


async def test_other_traffic_replaces_the_classifier(rig):
    rig.use_functions([instance("cache")])
    async with session(rig) as s:
        await changed(s.create())
        assert await changed(s.control(312, SRC_IP="2001:DB8::1", DST_IP="2001:db8:0::2"))
        assert not await changed(s.control(312, SRC_IP="2001:db8::1", DST_IP="2001:db8::2"))
    [classifier] = rig.objects("flow_classifier")
    assert (classifier["ethertype"], classifier["source_ip_prefix"]) == ("IPv6", "2001:db8::1/128")


async def test_a_chain_in_another_order_is_rebuilt(rig):
    rig.use_functions([instance("cache")], [instance("balancer")])
    async with session(rig) as s:
        await changed(s.create())
    rig.use_functions([instance("balancer")], [instance("cache")])
    async with session(rig) as s:
        assert await changed(s.create())
    assert path(rig) == [{("balancer-in", "balancer-out")}, {("cache-in", "cache-out")}]


async def test_pairs_that_a_migration_left_on_the_old_host_are_made_anew(rig):
    rig.use_one_port_servers("proxy")
    async with session(rig) as s:
        await changed(s.create())
        rig.move("proxy", rig.away)
        assert rig.hosts_steered_to() == {rig.home}
        assert await s.rules() == "partial"
        assert await changed(s.create())
        assert rig.hosts_steered_to() == {rig.away}


async def test_a_pair_that_a_refused_delete_has_broken_is_not_reused(rig):
    rig.use_functions([instance("cache")])
    async with session(rig) as s:
        await changed(s.create())
        rig.remove("port_chain", *rig.objects("port_chain"))
        [pair] = rig.objects("port_pair")
        assert rig.admin.network.delete(f"/sfc/port_pairs/{pair['id']}").status_code == 409
        assert rig.hosts_steered_to() == set()
        assert await changed(s.create())
        assert rig.hosts_steered_to() == {rig.home}


async def test_no_delete_is_tried_on_a_pair_that_a_foreign_group_holds(rig):
    pair = rig.make_pair("cache", description="tisvep:openstack/video")
    group = rig.make("port_pair_group", port_pairs=[pair["id"]])
    async with session(rig) as s:
        assert group["id"] in await refusal(s.control(313))
        assert group["id"] in await refusal(s.create())
    assert rig.object_ids() == {pair["id"], group["id"]}
    assert rig.hosts_steered_to() == {rig.home}


async def test_no_delete_is_tried_on_a_chain_that_is_part_of_a_service_graph(rig):
    rig.use_functions([instance("cache")])
    nsh = {"correlation": "nsh"}
    chains = []
    for guest, protocol, description in (("cache", "tcp", "tisvep:openstack/video"), ("firewall", "udp", "")):
        pair = rig.make_pair(guest, service_function_parameters=nsh)
        group = rig.make("port_pair_group", port_pairs=[pair["id"]])
        classifier = rig.make(
            "flow_classifier", protocol=protocol, logical_source_port=rig.ports["client-port"]
        )
        parts = {"port_pair_groups": [group["id"]], "flow_classifiers": [classifier["id"]]}
        chains.append(rig.make("port_chain", description=description, chain_parameters=nsh, **parts)["id"])
    graph = rig.make("service_graph", port_chains={chains[0]: [chains[1]]})
    async with session(rig) as s:
        assert graph["id"] in await refusal(s.control(313))


async def test_what_bears_no_marker_of_this_chain_is_left_alone(rig):
    rig.use_functions([instance("cache")])
    rig.make_chain(rig.make_pair("cache (2)", name="video"))
    for number, description in enumerate(["tisvep:openstack/video2", "tisvep:other/video"]):
        match = {"protocol": "tcp", "source_ip_prefix": f"192.0.2.{number}/32", "description": description}
        rig.make("flow_classifier", logical_source_port=rig.ports["client-port"], **match)
    elsewhere = next(rig.admin.identity.projects(name="admin")).id
    rig.make("port_pair_group", description="tisvep:openstack/video", project_id=elsewhere)
    theirs = rig.object_ids()
    rig.log_in_as("admin")
    async with session(rig) as s:
        assert await s.rules() == "absent"
        assert await changed(s.create())
        assert await changed(s.control(313))
    assert rig.object_ids() == theirs


async def test_a_foreign_pair_on_our_ports_is_not_reused(rig):
    pair = rig.make_pair("firewall")
    async with session(rig) as s:
        assert pair["id"] in await refusal(s.create())
    assert rig.object_ids() == {pair["id"]}


async def test_an_overlapping_classifier_is_named_before_anything_is_built(rig):
    match = {"logical_source_port": rig.ports["client-port"], "source_ip_prefix": "192.0.2.0/24"}
    classifier = rig.make("flow_classifier", **match)
    async with session(rig) as s:
        assert classifier["id"] in await refusal(s.create())
    assert rig.object_ids() == {classifier["id"]}


async def test_a_live_classifier_for_the_same_traffic_conflicts_from_any_port(rig):
    chain = rig.make_chain(rig.make_pair("cache (2)"), protocol="tcp")
    theirs = rig.object_ids()
    async with session(rig) as s:
        assert chain["flow_classifiers"][0] in await refusal(s.create())
    assert rig.object_ids() == theirs


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        (Instance("cach", "cache-in", "cache-out"), "no server 'cach'"),
        (Instance("cache", "cache-inn", "cache-out"), "no port 'cache-inn'"),
        (Instance("cache", "cache-in", "firewall-out"), "'firewall-out' is not attached to cache"),
    ],
)
async def test_a_wrong_name_is_refused(rig, wrong, complaint):
    rig.use_functions([wrong])
    async with session(rig) as s:
        assert complaint in await refusal(s.create())
    assert rig.rule_count() == 0


async def test_ambiguous_names_are_refused_with_the_ids_to_choose_from(rig):
    async with session(rig) as s:
        try:
            rig.admin.network.update_port(rig.ports["cache (2)-in"], name="cache-in")
            assert rig.ports["cache (2)-in"] in await refusal(s.create())
            rig.admin.compute.update_server(rig.ids["cache (2)"], name="cache")
            assert rig.ids["cache (2)"] in await refusal(s.create())
            assert rig.ids["cache (2)"] in await refusal(
                s.send("controller", 401, TARGET="cache", FAULT="stop")
            )
        finally:
            rig.admin.network.update_port(rig.ports["cache (2)-in"], name="cache (2)-in")
            rig.admin.compute.update_server(rig.ids["cache (2)"], name="cache (2)")


async def test_a_build_that_the_quota_cuts_short_is_cleared_by_delete(rig):
    with rig.quota(port_pair_group=2):
        async with session(rig) as s:
            reply = await s.create()
            assert reply.status is Status.FAILED
            assert "Quota exceeded" in reply.detail
            assert await s.rules() == "partial"
            assert await changed(s.control(313))
    assert rig.rule_count() == 0


async def test_the_default_policy_lets_even_a_reader_steer_traffic(rig):
    rig.use_functions([instance("cache")])
    rig.log_in_as("observer")
    async with session(rig) as s:
        assert await changed(s.create())
        assert await changed(s.control(313))


async def test_a_listing_is_read_to_its_last_page(rig):
    api = CloudApi("operator")
    ports = await api.collect("network", "/ports", "ports", limit=5)
    servers = await api.collect("compute", "/servers", "servers", limit=4)
    assert sorted(port["id"] for port in ports) == sorted(rig.ports.values())
    assert sorted(server["id"] for server in servers) == sorted(rig.ids.values())
