"""Usage: neutron_schema.py DATABASE_URL [HOST]... Makes neutron's tables, far sooner than its migrations do.

Each HOST is one that runs no Open vSwitch. Ports bind, and networking-sfc finds its tunnels, only on a host
that has an agent, so it gets the records that one would have left.
"""

import json
import sys
import uuid
from datetime import datetime, timezone
from importlib import import_module

import sqlalchemy
from neutron.common.config import register_common_config_options

url, *hosts = sys.argv[1:]
register_common_config_options()
for models in ("db.sfc_db", "db.flowclassifier_db", "services.sfc.drivers.ovs.db"):
    import_module(f"networking_sfc.{models}")
schema = import_module("neutron.db.migration.models.head").get_metadata()

with sqlalchemy.create_engine(url).begin() as database:
    schema.create_all(database)
    for number, host in enumerate(hosts, 1):
        address = f"127.0.1.{number}"
        agent = {
            "id": str(uuid.uuid4()),
            "host": host,
            "agent_type": "Open vSwitch agent",
            "binary": "neutron-openvswitch-agent",
            "topic": "N/A",
            "configurations": json.dumps({"tunnel_types": ["vxlan"], "tunneling_ip": address}),
            **dict.fromkeys(("created_at", "started_at", "heartbeat_timestamp"), datetime.now(timezone.utc)),
        }
        tunnel = {"host": host, "ip_address": address, "udp_port": 4789}
        database.execute(schema.tables["agents"].insert(), agent)
        database.execute(schema.tables["ml2_vxlan_endpoints"].insert(), tunnel)
