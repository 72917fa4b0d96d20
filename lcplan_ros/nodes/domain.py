"""A ROS domain of our own on this host, so that a simulation can never command a real car."""

from __future__ import annotations

import os
import socket
from collections.abc import Mapping
from pathlib import Path

from lcplan_ros.support.errors import InputError

_DOMAINS = range(20, 101)  # above the popular ones, and with ports below Linux's ephemeral range
_FIRST_PORT, _PORTS_PER_DOMAIN = 7400, 250  # from the RTPS specification
# Each of these can point DDS at other hosts, whatever the discovery range.
_PEERS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_claims: dict[int, socket.socket] = {}


def private_environment(base: Mapping[str, str], domain: int | None = None) -> dict[str, str]:
    """Return an environment confined to this host, by default in a domain that nothing here uses."""
    environment = {name: value for name, value in base.items() if name not in (*_PEERS, "ROS_LOCALHOST_ONLY")}
    environment["ROS_DOMAIN_ID"] = str(_free_domain(base) if domain is None else domain)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS reads a profile from the working directory
    if base.get("ROS_DISTRO") == "humble":  # it knows no range; later releases warn of this variable
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def _free_domain(base: Mapping[str, str]) -> int:
    sockets = Path("/proc/net/udp").read_text().splitlines()[1:]
    ports = (int(line.split()[1].partition(":")[2], 16) for line in sockets)
    taken = {str((port - _FIRST_PORT) // _PORTS_PER_DOMAIN) for port in ports} | {base.get("ROS_DOMAIN_ID")}
    start = os.getpid() % len(_DOMAINS)
    for domain in (*_DOMAINS[start:], *_DOMAINS[:start]):
        if str(domain) not in taken and _claim(domain):
            return domain
    raise InputError(f"every ROS domain from {_DOMAINS[0]} to {_DOMAINS[-1]} is in use on this host")


def _claim(domain: int) -> bool:
    """Keep other runs out until this process ends, since a domain shows no port before its first node."""
    if domain not in _claims:
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0lcplan-domain-{domain}")  # a name that one process holds, and leaves no file
        except OSError:
            claim.close()
            return False
        _claims[domain] = claim
    return True
