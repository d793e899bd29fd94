"""Starts the control plane, each service as soon as those that it needs answer."""

import os
from concurrent.futures import ThreadPoolExecutor

import openstack

from tests.labs.openstack.lab import CONTROLLER, HERE, IDENTITY, SQL

DATABASES = ("keystone", "placement", "glance", "neutron", "nova_api", "nova_cell0", "nova")
ENDPOINTS = {"placement": "8778", "image": "9292", "network": "9696", "compute": "8774/v2.1"}


def start(lab, hosts):
    """`hosts` is FakeHosts or RealHosts."""
    _rabbitmq(lab)
    _mariadb(lab)
    pool = ThreadPoolExecutor()
    jobs = [pool.submit(_keystone, lab), pool.submit(_nova_databases, lab)]
    hosts.prepare()
    _neutron_and_glance(lab, hosts)
    for job in jobs:
        job.result()
    _nova(lab, hosts)


def _mariadb(lab):
    """Nova locks up on SQLite."""
    init = lab.run / "etc/init.sql"
    init.write_text("".join(f"CREATE DATABASE {name} CHARACTER SET utf8;\n" for name in DATABASES))
    libraries = ":".join(map(str, lab.usr.parent.glob("**/lib/*-linux-gnu")))
    lab.serve("mariadb", lab.usr / "sbin/mariadbd", "--defaults-file=etc/my.cnf", LD_LIBRARY_PATH=libraries)
    lab.until_listening(3306, address="127.0.0.1")


def _rabbitmq(lab):
    [erts] = lab.usr.glob("lib/erlang/erts-*/bin")
    [server] = lab.usr.glob("lib/rabbitmq/lib/rabbitmq_server-*/sbin/rabbitmq-server")
    # Debian's `erl` script looks under /usr. All that it does is set these four variables for `erlexec`.
    erlang = {"ROOTDIR": erts.parent.parent, "BINDIR": erts, "EMU": "beam", "PROGNAME": "erl"}
    (lab.run / "erl").symlink_to(erts / "erlexec")
    lab.serve("epmd", erts / "epmd")
    lab.until_listening(4369)
    lab.serve(
        "rabbitmq",
        server,
        **erlang,
        PATH=f"{lab.run}:{os.environ['PATH']}",
        RABBITMQ_NODENAME="rabbit@localhost",
        RABBITMQ_MNESIA_BASE=lab.run / "rabbitmq",
        RABBITMQ_LOG_BASE=lab.run / "log",
        RABBITMQ_CONFIG_FILE=lab.run / "etc/rabbitmq.conf",
        RABBITMQ_ENABLED_PLUGINS_FILE=lab.run / "rabbitmq/plugins",
        RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS="+sbwt none +sbwtdcpu none +sbwtdio none",
    )


def _keystone(lab):
    lab.manage("keystone", "db_sync")
    lab.manage("keystone", "fernet_setup", "--keystone-user=root", "--keystone-group=root")
    urls = [f"--bootstrap-{interface}-url={IDENTITY}" for interface in ("public", "internal")]
    lab.manage(
        "keystone", "bootstrap", "--bootstrap-password=lab-password", "--bootstrap-region-id=lab", *urls
    )
    lab.serve_api("keystone", "keystone.wsgi.api", 5000)
    lab.until_listening(5000)
    admin = openstack.connect(cloud="root")
    for kind, place in ENDPOINTS.items():
        service = admin.identity.create_service(name=kind, type=kind)
        for interface in ("public", "internal"):
            url = f"http://{CONTROLLER}:{place}"
            admin.identity.create_endpoint(
                service_id=service.id, interface=interface, url=url, region_id="lab"
            )
    # The services call one another as this user.
    role = admin.identity.find_role("service")
    admin.identity.assign_project_role_to_user(admin.current_project_id, admin.current_user_id, role)
    lab.serve_api("placement", "placement.wsgi.api", 8778)


def _nova_databases(lab):
    lab.manage("nova", "api_db", "sync")
    lab.manage("nova", "cell_v2", "map_cell0")
    lab.until_listening(5672)
    lab.manage("nova", "cell_v2", "create_cell")
    lab.manage("nova", "db", "sync")


def _neutron_and_glance(lab, hosts):
    schema = (HERE / "programs/neutron_schema.py", f"{SQL}/neutron", *hosts.without_switch)
    lab.do("neutron-schema", "python", *schema)
    lab.until_listening(5672)
    # It notes its start in a temporary file, and its OVN driver asks how many processes serve the API.
    environment = {"TMPDIR": lab.run / "tmp", "ASGI_WORKERS": 1}
    lab.serve_api("neutron", "neutron.wsgi.api", 9696, "--config-file=etc/neutron.conf", **environment)
    lab.manage("glance", "db_sync")
    lab.serve_api("glance", "glance.wsgi.api", 9292)
    lab.until_listening(9696)
    hosts.start_network()


def _nova(lab, hosts):
    lab.until_listening(8778)
    for name in ("nova-conductor", "nova-scheduler"):
        lab.serve(name, name, "--config-file=etc/nova.conf")
    lab.serve_api("nova-api", "nova.wsgi.osapi_compute", 8774)
    hosts.start_compute()
    lab.until_listening(8774, 9292)
    root = openstack.connect(cloud="root")
    lab.until("the hypervisors", lambda: len(list(root.placement.resource_providers())) == len(hosts.names))
    lab.manage("nova", "cell_v2", "discover_hosts")
    lab.until("the switches", lambda: len(list(root.network.agents())) >= len(hosts.names))
