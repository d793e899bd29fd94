"""Reaching a node as ssh would, against real sshd processes."""

import getpass
import shutil
import socket
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from tests.labs import sshd
from tests.labs.sshd import append, make_key, script
from tisvep.campaign.connection.local_agents import free_port
from tisvep.inventory.spec import Node
from tisvep.inventory.transports import SshAccess
from tisvep.transport.channel import TransportError
from tisvep.transport.ssh import relay as ssh_relay
from tisvep.transport.ssh.config import route_to
from tisvep.transport.ssh.connection import Connection
from tisvep.transport.ssh.program import start_program

lab = sshd.lab


def reached_port(name="node", **access):
    """The port of the server on which a command ran, as that server tells it."""
    with closing(Connection()) as connection:
        session = connection.open(route_to(name, Node(ssh=SshAccess(**access))))
        session.exec_command("echo $SSH_CONNECTION")
        return int(session.makefile().read().split()[-1])


def refusal(name="node", **access):
    with pytest.raises(TransportError) as error:
        reached_port(name, **access)
    return str(error.value)


def test_an_included_file_gives_the_address_the_key_and_the_known_hosts(lab):
    server = lab.server("node", listed=False, known=False)
    (lab.ssh / "id_ed25519").rename(lab.ssh / "key of node")
    (lab.ssh / "other hosts").write_text(f"stable-name {server.host_keys['ed25519']}\n")
    (lab.ssh / "more").write_text(
        f"""Host node
        HostName 127.0.0.1
        Port {server.port}
        IdentityFile "~/.ssh/key of %n"
        UserKnownHostsFile {lab.ssh}/absent "{lab.ssh}/other hosts"
        HostKeyAlias stable-name
        """
    )
    lab.config.write_text(f"Include {lab.ssh}/more\n")
    assert reached_port() == server.port


def test_a_node_goes_by_its_name_if_ssh_knows_it_and_otherwise_by_its_address(lab):
    lab.config.write_text(
        "Host renamed\n HostName a.example\nHost tuned\n Port 2200\nHost *\n User everywhere\n"
    )

    def way(name, **fields):
        [hop] = route_to(name, Node(**fields))
        return hop.user, hop.hostname, hop.port

    assert way("renamed", address="192.0.2.1") == ("everywhere", "a.example", 22)
    assert way("tuned", address="192.0.2.1") == ("everywhere", "tuned", 2200)
    assert way("other", address="192.0.2.1") == ("everywhere", "192.0.2.1", 22)
    assert way("other", hostname="b.example") == ("everywhere", "b.example", 22)
    assert way("other", ssh=SshAccess("renamed", "me", 23)) == ("me", "a.example", 23)


def test_each_jump_host_forwards_to_the_next(lab):
    first, second, third = (lab.server(name) for name in ("first", "Second", "third"))
    node = lab.server("node", listed=False)
    lab.list_host("node", node.port, f"ProxyJump Second,{getpass.getuser()}@127.0.0.1:{third.port}")
    append(lab.config, "Host Second\n ProxyJump first")
    assert reached_port() == node.port
    for jump, onward in ((first, second), (second, third), (third, node)):
        assert f"target 127.0.0.1 port {onward.port}" in jump.log


def test_a_jump_host_is_checked_like_any_other_and_says_why_it_cannot_forward(lab):
    jump, closed = lab.server("jump", known=False), free_port()
    lab.list_host("node", closed, "ProxyJump jump")
    assert f"host key of 127.0.0.1 port {jump.port} is unknown" in refusal()
    lab.trust(jump)
    assert f"port {closed}: its jump host answers" in refusal()


def test_jump_hosts_in_a_loop_are_refused(lab):
    lab.config.write_text("Host node\n ProxyJump a\nHost a\n ProxyJump node\n")
    with pytest.raises(TransportError, match="loop"):
        route_to("node", Node())


def test_a_proxy_command_carries_the_connection_and_ends_with_it(lab):
    jump, node = lab.server("jump"), lab.server("node", listed=False)
    options = f"-F {lab.config} -i {lab.ssh}/id_ed25519 -o UserKnownHostsFile={lab.known_hosts}"
    append(lab.config, "Host jump\n IdentitiesOnly yes\n UpdateHostKeys no")
    lab.list_host("node", node.port, f"ProxyCommand ssh {options} -W %h:%p jump")
    before = set(psutil.Process().children())
    assert reached_port() == node.port
    assert f"target 127.0.0.1 port {node.port}" in jump.log
    assert set(psutil.Process().children()) <= before


def test_a_proxy_command_that_fails_is_quoted(lab):
    lab.list_host("node", free_port(), "ProxyCommand sh -c 'echo the tunnel is down >&2'")
    assert "the tunnel is down" in refusal()


def test_a_key_with_a_passphrase_works_through_ssh_agent_and_names_that_cure(lab, monkeypatch):
    server, key = lab.server("node"), lab.ssh / "id_ed25519"
    agent = lab.key_agent(key)
    subprocess.run(["ssh-keygen", "-q", "-p", "-a", "1", "-N", "passphrase", "-f", key], check=True)
    assert f"ssh-add {key}" in refusal()
    monkeypatch.setenv("SSH_AUTH_SOCK", str(agent))
    assert reached_port() == server.port

    key.unlink()
    (lab.ssh / "id_ed25519.pub").unlink()
    monkeypatch.delenv("SSH_AUTH_SOCK")
    append(lab.config, f"IdentityAgent {agent}")
    assert reached_port() == server.port
    append(lab.config, "IdentitiesOnly yes")
    assert "no key to offer" in refusal()


@pytest.mark.parametrize("kind", ["rsa", "ecdsa"])
def test_ssh_agent_signs_with_other_kinds_of_key(lab, kind):
    server, key = lab.server("node"), lab.ssh / "other"
    subprocess.run(["ssh-keygen", "-q", "-t", kind, "-N", "", "-f", key], check=True)
    append(server.folder / "authorized", key.with_suffix(".pub").read_text())
    (lab.ssh / "id_ed25519").unlink()
    append(lab.config, f"IdentityAgent {lab.key_agent(key)}")
    assert reached_port() == server.port


def test_a_refused_key_names_the_user_and_a_later_key_is_still_tried(lab):
    server = lab.server("node")
    make_key(lab.ssh / "wrong")
    append(lab.config, "IdentityFile ~/.ssh/wrong")
    assert f"as {getpass.getuser()}: none of 1 key(s) was accepted" in refusal()
    append(lab.config, "IdentityFile ~/.ssh/id_ed25519")
    assert reached_port() == server.port


def test_an_unknown_host_key_is_refused_before_logging_in_whatever_ssh_would_do(lab):
    server = lab.server("node", known=False)
    append(lab.config, "StrictHostKeyChecking no")
    listing = subprocess.check_output(["ssh-keygen", "-lf", server.folder / "ed25519.pub"], text=True)
    message = refusal()
    assert listing.split()[1] in message
    assert f"run `ssh -F {lab.config} node` once" in message
    assert "userauth-request" not in server.log
    assert lab.known_hosts.read_text() == ""


def test_a_changed_host_key_is_refused_sternly_and_the_cure_removes_the_old_one(lab):
    server = lab.server("node", known=False)
    lab.known_hosts.write_text(f"# a comment\n[127.0.0.1]:{server.port} {make_key(lab.folder / 'old')}\n")
    message = refusal()
    assert "HAS CHANGED" in message
    assert f"{lab.known_hosts}:2" in message
    assert "userauth-request" not in server.log
    subprocess.run(message.split("`")[1], shell=True, check=True, capture_output=True)
    assert "is unknown" in refusal()


def test_known_hosts_may_be_hashed_hold_patterns_and_revoke_keys(lab):
    server = lab.server("node", known=False)
    # Not the kind of key that the server would offer first.
    lab.trust(server, kind="ecdsa")
    subprocess.run(["ssh-keygen", "-H", "-f", lab.known_hosts], check=True, capture_output=True)
    assert "127.0.0.1" not in lab.known_hosts.read_text()
    append(lab.known_hosts, f"@cert-authority *.example {make_key(lab.folder / 'ca')}\nnot a-key !!")
    assert reached_port() == server.port

    key = server.host_keys["ed25519"]
    lab.known_hosts.write_text(f"other,[127.0.0.?]:* {key}\n")
    assert reached_port() == server.port
    append(lab.known_hosts, f"@revoked * {key}")
    assert "revoked" in refusal()
    lab.known_hosts.write_text(f"*,![127.0.0.1]:* {key}\n")
    assert "is unknown" in refusal()


def test_a_closed_port_and_a_server_that_never_speaks_are_told_apart(lab):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        lab.list_host("node", mute.getsockname()[1], "ConnectTimeout 1")
        assert "no answer for 1 s" in refusal()
    assert "Connection refused" in refusal()


def test_without_the_ssh_program_a_plain_configuration_still_serves(lab, monkeypatch):
    lab.server("jump")
    node = lab.server("node", listed=False)
    lab.list_host("node", node.port, "ProxyJump jump")
    monkeypatch.setattr(shutil, "which", lambda name: None)
    assert reached_port() == node.port
    append(lab.config, "Include more")
    assert "install the OpenSSH client" in refusal()


def test_a_mistake_in_the_configuration_is_quoted(lab):
    lab.config.write_text("Prot 22\n")
    with pytest.raises(TransportError, match=r"line 1.*prot"):
        route_to("node", Node())


def test_a_missing_or_old_python_and_a_sudo_with_a_password_name_their_cures(lab):
    programs = lab.server("node").folder / "bin"
    pretence = "import sys; sys.version_info = (3, 9); sys.version = '3.9.2 x'"
    script(programs / "old", f'#!/bin/sh\nexec {sys.executable} -I -S -c "{pretence}; $4"\n')
    script(programs / "sudo", "#!/bin/sh\necho 'sudo: a password is required' >&2\nexit 1\n")

    def cause(**access):
        with closing(Connection()) as connection, pytest.raises(TransportError) as error:
            # More than SSH holds back for a program that never reads.
            start_program(
                connection, "node", Node(ssh=SshAccess(**access)), ssh_relay, {"a": "a" * 3_000_000}
            )
        return str(error.value)

    assert "not found); an agent needs Python 3.10 or later" in cause(python="absent")
    assert "(it is Python 3.9.2); an agent needs Python 3.10 or later" in cause(python="old")
    assert "allow it without a password" in cause(sudo=True)
