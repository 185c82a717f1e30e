"""Runs FRR routers in network namespaces, and writes their databases and next hops here.

    sudo unshare --net --mount --pid --fork --mount-proc python3 lab.py

It needs Debian's frr and iproute2. Nothing outlives the namespaces, and none has a way out.
"""

import json
import subprocess
import time
from pathlib import Path

HERE = Path(__file__).parent
# FRR cuts host names to 14 characters, which makes the last two alike.
WILLOWS = ["willow-edge-router-1", "willow-edge-router-2"]
ROUTERS = ["fir", "ash", "cedar", "birch", "elm", "pine", "oak", *WILLOWS]
# Border routers. OSPF has their loopbacks in the area given here.
BORDERS = {"birch": 0, "cedar": 1}
INNER = ["pine", "oak", *WILLOWS]
OVERLOADED = "fir"
# The area, and each router's metric. A segment of three or more is a LAN.
SEGMENTS: list[tuple[int, list[tuple[str, int]]]] = [
    (0, [("ash", 10), ("birch", 10), ("cedar", 10)]),
    (0, [("ash", 10), ("birch", 10)]),
    (0, [("ash", 5), ("elm", 5)]),
    (0, [("ash", 5), ("elm", 5)]),
    (0, [("elm", 1), ("fir", 1)]),
    (0, [("fir", 1), ("cedar", 1)]),
    (0, [("elm", 30), ("cedar", 15)]),
    (1, [("birch", 20), ("oak", 20)]),
    (1, [("cedar", 20), ("pine", 20)]),
    (1, [("oak", 7), ("pine", 7), (WILLOWS[0], 7)]),
    (1, [("oak", 3), (WILLOWS[1], 3)]),
    (1, [("pine", 3), (WILLOWS[1], 4)]),
]


def run(command: str) -> str:
    return subprocess.run(command, shell=True, check=True, capture_output=True, text=True).stdout


def ask(router: str, command: str) -> str:
    return run(f"ip netns exec {router} vtysh -N {router} -c '{command}'")


def loopback(router: str) -> str:
    return f"192.0.2.{ROUTERS.index(router) + 1}"


def address(segment: int, place: int) -> str:
    return f"198.51.100.{8 * segment + place + 1}"


def wire() -> None:
    run("mount -t tmpfs none /run; mount -t tmpfs none /etc/frr; mount -t tmpfs none /var/tmp")
    for router in ROUTERS:
        run(f"ip netns add {router}; ip -n {router} link set lo up")
        run(f"ip -n {router} address add {loopback(router)}/32 dev lo")
    for segment, (_, members) in enumerate(SEGMENTS):
        run(f"ip link add name br{segment} up type bridge")
        for place, (router, _) in enumerate(members):
            port, own = f"p{segment}-{place}", f"eth{segment}"
            run(f"ip link add name {port} type veth peer name {own} netns {router}")
            run(f"ip link set {port} master br{segment} up; ip -n {router} link set {own} up")
            run(f"ip -n {router} address add {address(segment, place)}/29 dev {own}")


def configuration(router: str) -> str:
    inner, number = router in INNER, ROUTERS.index(router) + 1
    level = "level-1" if inner else "level-1-2" if router in BORDERS else "level-2-only"
    lines = [
        "router ospf",
        f" ospf router-id {loopback(router)}",
        " max-metric router-lsa administrative" if router == OVERLOADED else "",
        "router isis lab",
        f" is-type {level}",
        f" net 49.000{int(inner or router in BORDERS)}.0000.0000.{number:04}.00",
        " lsp-gen-interval 1",
        " set-overload-bit" if router == OVERLOADED else "",
        "interface lo",
        f" ip ospf area {BORDERS.get(router, int(inner))}",
        " ip router isis lab",
        " isis passive",
    ]
    for segment, (area, members) in enumerate(SEGMENTS):
        for metric in (metric for name, metric in members if name == router):
            lines += [f"interface eth{segment}", f" ip ospf area {area}", f" ip ospf cost {metric}"]
            lines += [" ip ospf hello-interval 2", " ip ospf dead-interval 20"]
            lines += [" ip router isis lab", f" isis metric {metric}"]
            lines += [f" isis circuit-type {'level-1' if area else 'level-2-only'}"]
            # One segment of two stays a broadcast network, as Ethernet is by default.
            if len(members) == 2 and segment != 7:
                lines += [" ip ospf network point-to-point", " isis network point-to-point"]
    return "\n".join(lines) + "\n"


def start(router: str) -> None:
    run(f"install -d -o frr -g frr /run/frr/{router} /etc/frr/{router}")
    run(f"touch /etc/frr/{router}/vtysh.conf")
    for daemon in ["zebra", "ospfd", "isisd"]:
        line = f"hostname {router}; /usr/lib/frr/{daemon} -d -N {router} -P 0 >/dev/null 2>&1"
        run(f"ip netns exec {router} unshare --uts sh -c '{line}'")
    Path("/run/lab.conf").write_text(configuration(router))
    run(f"ip netns exec {router} vtysh -N {router} -f /run/lab.conf")


def next_hops(protocol: str) -> str:
    """Each router's next hops toward each other's loopback, by that route or else by default."""
    owners = {
        address(segment, place): name
        for segment, (_, members) in enumerate(SEGMENTS)
        for place, (name, _) in enumerate(members)
    }
    lines = ["router,target,next_hops"]
    for router in ROUTERS:
        table = json.loads(ask(router, f"show ip route {protocol} json"))
        for target in (target for target in ROUTERS if target != router):
            for route in table.get(f"{loopback(target)}/32", table.get("0.0.0.0/0", [])):
                hops = sorted(owners[hop["ip"]] for hop in route["nexthops"])
                lines.append(f"{router},{target},{' '.join(hops)}")
    return "\n".join(lines) + "\n"


def main() -> None:
    wire()
    for router in ROUTERS:
        start(router)
    time.sleep(100)
    dumps = {
        "isis.txt": ["show isis database detail"],
        "isis-hostnames.txt": ["show isis hostname"],
        "isis.json": ["show isis database detail json"],
        "ospf.txt": [f"show ip ospf database {kind}" for kind in ["router", "network", "summary"]],
        "ospf.json": [f"show ip ospf database {kind} json" for kind in ["router", "network"]],
    }
    for name, commands in dumps.items():
        (HERE / name).write_text("".join(ask("birch", command) for command in commands))
    for protocol in ["isis", "ospf"]:
        (HERE / f"{protocol}-next-hops.csv").write_text(next_hops(protocol))


if __name__ == "__main__":
    main()
