"""`lcplan doctor`: listens to the running system, and says what the stack would find wrong with it."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lcplan_ros.cli import options

if TYPE_CHECKING:
    from lcplan_ros.nodes.doctor.findings import Finding


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "doctor",
        help="say what is wrong with the running system's inputs",
        description="Give it the flags that `lcplan up` would get. It only listens.",
        epilog="Exit status: 0 if it finds no problem, 1 if it does, 2 for bad input.",
    )
    options.add_stack(parser)
    parser.add_argument(
        "--seconds", type=options.whole(1, 600), default=3, metavar="N", help="how long to listen"
    )
    parser.add_argument("--json", action="store_true", help="print the findings alone, as JSON")


def run(args: argparse.Namespace) -> int:
    from lcplan_ros.nodes.doctor.findings import PROBLEM

    found = _examine(args)
    problems = sum(finding.level == PROBLEM for finding in found)
    if args.json:
        print(json.dumps({"problems": problems, "findings": [a._asdict() for a in found]}, indent=2))
    else:
        _print(found, problems)
    return int(problems > 0)


def _examine(args: argparse.Namespace) -> list[Finding]:
    from lcplan_ros.nodes import processes
    from lcplan_ros.nodes.doctor import findings, system
    from lcplan_ros.nodes.doctor.listener import listen
    from lcplan_ros.nodes.doctor.needs import needs_of
    from lcplan_ros.nodes.process import absolute, checked_name

    bridge, replacing, namespace = args.bridge, args.replace_planning, absolute(args.namespace)
    settings = processes.with_defaults(options.settings(args), bridge, replacing)
    config, sim_time = processes.config_of(settings), bool(args.sim_time or settings.get("use_sim_time"))
    needs = needs_of(config, bridge, replacing, bool(args.map), sim_time)
    topics = [(kind, checked_name(name, "topic")) for need in needs for kind, name in need.topics]
    hearing = listen(topics, namespace, args.seconds, sim_time)
    by_role = {need.role: findings.best_of(need, hearing)[1] for need in needs if not need.output}

    found = list(
        system.packages(
            processes.message_packages(config, bridge, replacing), bridge == "carla" and not args.map
        )
    )
    if not hearing.graph:
        text = f"nothing is published in ROS_DOMAIN_ID={os.environ.get('ROS_DOMAIN_ID', '0')}"
        remedy = "use the domain, the discovery range and the RMW_IMPLEMENTATION of the other nodes"
        found.append(findings.Finding(findings.PROBLEM, "network", text, remedy))
    found += [finding for need in needs for finding in findings.examine(need, hearing)]
    found += [*system.clocks(config, by_role, hearing, sim_time), *system.frames(by_role, hearing)]
    found += [*system.switches(by_role), *(system.the_map(config, args.map, by_role) if args.map else ())]
    return found + list(system.own_nodes(hearing, namespace, processes.node_names(bridge, replacing)))


def _print(found: Sequence[Finding], problems: int) -> None:
    from lcplan_ros.report.summary import printable

    for level, subject, text, remedy in found:
        print(printable(f"{level if level == 'ok' else level.upper():<8} {subject:<18}{text}"))
        if remedy:
            print(printable(f"{'':<27}-> {remedy}"))
    print(f"\n{problems or 'No'} problem{'' if problems == 1 else 's'} found.")
