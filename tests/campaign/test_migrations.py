"""Guests alone, kept rules, limits and cancellations, on mocks whose times are known."""

import signal
from functools import partial

import pytest

from tests.campaign.files import MIGRATION, at, events, fixed
from tisvep.drivers.capabilities import Refusal
from tisvep.drivers.mock.driver import MockDriver
from tisvep.drivers.mock.world import World
from tisvep.errors import InputError

ONE_VM = ("vm-migration", "proxmox-vm")
TIMES = {"delete": fixed(2), "migrate": fixed(30), "create": fixed(5), "switch_over": fixed(0.5)}
MOCK = {"mock": {"times": TIMES}}
PROBE = {
    "client": {"use": "http-probe", "interval": "100 ms", "timeout": "100 ms", "downtime": "chain.downtime"}
}
DETECT = {"send": "detectMigration", "series": "chain.migrate", "since": "move"}
KEEP = {"send": "migrateChain", "fields": {"RULES": "keep"}}


def bounds(run, series):
    return [(sample.lower, sample.upper) for sample in run.series().get(series, [])]


def requests(run):
    return [(it["message"], it["node"]) for trial, it in events(run.folder, "request") if trial]


def move(**keys):
    return [{"send": "migrateChain", "name": "move"} | keys, DETECT]


@pytest.fixture(autouse=True)
def _whatever_the_platform_can_set(monkeypatch):
    monkeypatch.setattr("tisvep.campaign.steps.send.chains.check_migration", lambda *arguments: None)


def guests(**chain):
    layout = {"hosts": ["pve-1", "pve-2"], "guests": [101], "url": "http://web.example/"} | chain
    return MOCK | {"chains": {"web": layout}}


def test_guests_alone_move_with_no_message_about_rules_and_go_home(files):
    plan = files.plan(ONE_VM, guests(), trials=3, collectors=PROBE)
    assert plan.disturbances() == ["chain web: migrate 101 between pve-1 and pve-2"]
    run = files.run(plan)
    assert bounds(run, "chain.migrate") == [(30, 30)] * 3
    assert bounds(run, "vm.101.downtime") == [(0.5, 0.5)] * 3
    assert all(0.3 <= lower <= 0.5 <= upper <= 0.7 for lower, upper in bounds(run, "chain.downtime"))
    sent = {it["message"] for _, it in events(run.folder, "request")}
    assert sent.isdisjoint({"createChain", "deleteChain"})
    assert (files.world.hostname["web"], run.left_behind, run.warnings()) == ("pve-1", [], [])


@pytest.mark.parametrize(
    ("chain", "cause"),
    [
        ({"guests": []}, "list its 'guests'"),
        ({"guests": [101, 101]}, "'101' is listed twice"),
        ({"guests": ["web"]}, "goes by its number"),
        ({"hosts": []}, "name the 'controller'"),
        ({"hosts": [], "guests": [101, 102]}, "only for a single guest"),
    ],
)
def test_a_chain_of_guests_is_checked(files, chain, cause):
    with pytest.raises(InputError, match=cause):
        files.plan(ONE_VM, guests(**chain))


@pytest.mark.parametrize(
    ("shipped", "steps", "cause"),
    [
        (ONE_VM, [{"send": "deleteChain"}], "guests alone.*vm-migration.yaml"),
        (ONE_VM, [{"send": "fwRulesInjection"}], "must give SRC_IP"),
        (ONE_VM, [KEEP], "no rules to keep"),
        (ONE_VM, [{"send": "cancelMigration"}], "give the migrateChain step a 'limit'"),
        (ONE_VM, move(limit="1 h"), "shorter than the 'deadline'"),
        (ONE_VM, [{"send": "describeChain", "limit": "1 s"}], "only migrateChain"),
        (ONE_VM, move(fields={"BANDWIDTH": "50"}), "a rate such as '50 MiB/s'"),
        (ONE_VM, move(fields={"METHOD": "postcopy"}), "post-copy"),
        (MIGRATION, [KEEP, {"send": "createChain"}], "moved away from its rules"),
        (MIGRATION, [KEEP, KEEP], "moved away from its rules"),
        (MIGRATION, [{"send": "deleteChain"}, KEEP], "no rules to keep"),
    ],
)
def test_steps_that_cannot_work_are_refused(files, shipped, steps, cause):
    with pytest.raises(InputError, match=cause):
        files.plan(shipped, steps=steps)


def test_a_migration_is_cancelled_at_its_limit_and_its_time_is_censored(files):
    run = files.run(files.plan(ONE_VM, guests(), trials=2, steps=move(limit="12 s"), collectors=PROBE))
    assert [(it.series, it.lower, it.upper) for it in run.samples] == [("chain.migrate", 12, None)] * 2
    assert requests(run) == [("migrateChain", "pve-1"), ("cancelMigration", "pve-1")] * 2
    assert (run.failures, files.world.hostname["web"], files.world.moving) == ([], "pve-1", {})


def test_a_post_copy_migration_outlasts_its_limit(files):
    steps = move(limit="12 s", fields={"METHOD": "post-copy"})
    assert bounds(files.run(files.plan(ONE_VM, guests(), trials=1, steps=steps)), "chain.migrate") == [
        (30, 30)
    ]


@pytest.mark.parametrize(("method", "duration"), [("pre-copy", 10), ("post-copy", 60)])
def test_ctrl_c_cancels_a_migration_unless_it_is_post_copy(files, method, duration):
    plan = files.plan(ONE_VM, guests(), steps=move(fields={"METHOD": method}))
    run = files.run(plan, found=lambda world: at(10, partial(signal.raise_signal, signal.SIGINT)))
    assert (run.state, files.world.hostname["web"], run.left_behind) == ("interrupted", "pve-1", [])
    assert run.duration == pytest.approx(duration, abs=2.5)


def hostless():
    chain = {"guests": ["web"], "controller": "cloud"}
    return MOCK | {"nodes": {"cloud": {"local": True}}, "chains": {"web": chain}, "targets": None}


def test_the_platform_chooses_the_hosts_of_a_chain_that_lists_none(files):
    run = files.run(files.plan(("vm-migration", "openstack"), hostless(), trials=3))
    asked = [it["fields"] for _, it in events(run.folder, "request") if it["message"].endswith("Chain")]
    assert [it["DST_CMP_HN"] for it in asked if "DST_CMP_HN" in it] == ["any"] * 3 + ["mock-host-1"]
    assert (len(bounds(run, "chain.migrate")), files.world.hostname["web"]) == (3, "mock-host-1")


@pytest.mark.parametrize("third_host", [False, True])
def test_a_user_who_may_not_name_a_host_is_told_if_the_guest_does_not_return(files, monkeypatch, third_host):
    migrate = MockDriver.migrate

    async def as_a_tenant(self, chain, hostname, **options):
        if hostname:
            raise Refusal("only an administrator names a host")
        return await migrate(self, chain, hostname, **options)

    monkeypatch.setattr(MockDriver, "migrate", as_a_tenant)
    if third_host:
        monkeypatch.setattr(World, "another_host", lambda self, chain: self.hostname[chain] + "+")
    run = files.run(files.plan(("vm-migration", "openstack"), hostless(), trials=1))
    assert (files.world.hostname["web"] != "mock-host-1", run.left_behind) == (third_host, [])
    assert any("left on another host" in it for it in run.warnings()) == third_host


def test_keeping_the_rules_takes_the_copying_out_of_the_downtime(files):
    usual, kept = (
        files.run(files.plan((name, "proxmox"), MOCK, trials=1, warmup=0, collectors=PROBE))
        for name in ("sfc-downtime", "sfc-keep-rules")
    )
    assert bounds(usual, "chain.unsteered") == [(35, 37)] * 2
    assert bounds(kept, "chain.unsteered") == [(5, 7)]
    assert bounds(usual, "chain.downtime")[0] == pytest.approx((37, 37), abs=0.25)
    assert bounds(kept, "chain.downtime")[0] == pytest.approx((7, 7), abs=0.25)
    # The old rules are on the host that the chain has left.
    assert [it for it in requests(kept) if it[0] in ("deleteChain", "createChain")] == [
        ("deleteChain", "pve-1"),
        ("createChain", "pve-2"),
    ]
    assert usual.warnings() == kept.warnings() == []


def test_answers_while_the_chain_has_no_rules_are_called_a_bypass(files, monkeypatch):
    monkeypatch.setattr(World, "chain_is_up", lambda self, name: self.rules[name] != "partial")
    run = files.run(files.plan(("sfc-migration", "proxmox"), MOCK, trials=1, collectors=PROBE))
    [warning] = run.warnings()
    assert warning.startswith("chain.downtime: the probe was answered while the chain had no rules")


def test_a_time_without_rules_that_the_campaign_chose_is_not_recorded(files):
    steps = [{"send": "deleteChain", "series": "off"}, {"sleep": "3 s"}, {"send": "createChain"}]
    assert list(files.run(files.plan(MIGRATION, trials=1, steps=steps)).series()) == ["off"]


def test_a_chain_that_cannot_go_home_gets_its_rules_where_it_is(files, monkeypatch):
    migrate = MockDriver.migrate

    async def one_way(self, chain, hostname, **options):
        if hostname == "pve-1":
            raise Refusal("a volume is in the way")
        return await migrate(self, chain, hostname, **options)

    monkeypatch.setattr(MockDriver, "migrate", one_way)
    run = files.run(files.plan(("sfc-migration", "proxmox"), trials=1))
    assert (files.world.hostname["video"], files.world.rules["video"]) == ("pve-2", "present")
    assert run.left_behind == [
        "chain video was found on pve-1, rules present; "
        "it now has 101 on pve-2, 102 on pve-2, 103 on pve-2, rules present"
    ]
