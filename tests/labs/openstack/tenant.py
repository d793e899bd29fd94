"""The project that the tests work in: its users, its network and its servers."""

import openstack

# Each is also an entry of clouds.yaml. The role `tisvep` gets its rights from etc/nova-policy.yaml.
USERS = {
    "admin": ["admin"],
    "operator": ["member", "tisvep"],
    "observer": ["reader", "tisvep"],
    "manager": ["manager"],
    "member": ["member"],
}


def create_project():
    """Gives the connection of its admin."""
    root = openstack.connect(cloud="root")
    project = root.identity.create_project(name="research", domain_id="default")
    root.identity.create_role(name="tisvep")
    for name, roles in USERS.items():
        user = root.identity.create_user(
            name=f"research-{name}", password="lab-password", domain_id="default"
        )
        for role in roles:
            root.identity.assign_project_role_to_user(project, user, root.identity.find_role(role))

    cloud = openstack.connect(cloud="admin")
    network = cloud.network.create_network(name="data", is_port_security_enabled=False)
    cloud.network.create_subnet(network_id=network.id, ip_version=4, cidr="192.0.2.0/24", enable_dhcp=False)
    return cloud


def create_port(cloud, name, address=None, **more):
    """A guest reads the last byte of its address from its MAC address, so the lab needs no DHCP."""
    if address:
        more["mac_address"] = f"fa:16:3e:00:00:{int(address.rpartition('.')[2]):02x}"
        more["fixed_ips"] = [{"ip_address": address}]
    return cloud.network.create_port(name=name, network_id=cloud.network.find_network("data").id, **more)


def boot(cloud, disk, host, ports):
    """`ports` gives each server's ports, each with its address or None."""
    flavor = cloud.compute.create_flavor(name="tiny", ram=128, vcpus=1, disk=1)
    image = cloud.image.create_image("guest", data=disk, disk_format="raw", container_format="bare")
    servers = [
        cloud.compute.create_server(
            name=name,
            flavor_id=flavor.id,
            image_id=image.id,
            availability_zone=f"nova:{host}",
            networks=[{"port": create_port(cloud, *port).id} for port in own.items()],
        )
        for name, own in ports.items()
    ]
    for server in servers:
        cloud.compute.wait_for_server(server, interval=1, wait=600)
