"""Where Dask workers listen. Their ports run any code they are sent, so they bind one address."""

import ipaddress
import socket
import warnings

_LOOPBACK = {socket.AF_INET: "127.0.0.1", socket.AF_INET6: "::1"}
# Dask's WebSocket listener binds every interface, whatever host it is given.
_INSTEAD_OF_WEBSOCKETS = {"ws": "tcp", "wss": "tls"}


def listening_options(scheduler: str, host: str | None) -> list[str]:
    """The options of `dask worker` that bind `host`, or else the address facing the scheduler."""
    scheme, scheduler_host, port = _split(scheduler, default_port=None)
    if not host:
        host = _address_facing(scheduler_host, port)
    elif _is_wildcard(host):
        warnings.warn(
            f"--host {host} listens on every interface, and anyone who can reach a worker's port "
            "can run code on this machine",
            stacklevel=2,
        )
    options = ["--host", _bracketed(host)]
    # A worker serves HTTP even with no dashboard.
    options += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    if scheme in _INSTEAD_OF_WEBSOCKETS:
        options += ["--protocol", _INSTEAD_OF_WEBSOCKETS[scheme]]
    return options


def _address_facing(host: str, port: int) -> str:
    cause = None
    for family, address in _resolve(host):
        if address.is_loopback or address.is_unspecified:
            return _LOOPBACK[family]
        try:
            # Connecting a datagram socket sends nothing: it only asks the system for the route.
            with socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.connect((str(address), port))
                facing = probe.getsockname()[0]
        except OSError as error:
            cause = error.strerror
            continue
        if not ipaddress.ip_address(facing).is_unspecified:
            return facing
    raise ValueError(
        f"no address of this machine faces the scheduler at {host} ({cause or 'no route'}); "
        "check its address, or name one to listen on with --host"
    )


def _is_wildcard(host: str) -> bool:
    _, name, _ = _split(_bracketed(host), default_port=0)
    return any(address.is_unspecified for _, address in _resolve(name))


def _resolve(
    host: str,
) -> list[tuple[socket.AddressFamily, ipaddress.IPv4Address | ipaddress.IPv6Address]]:
    """IPv4 comes first, as in Dask. No name at all stands for every interface."""
    try:
        found = socket.getaddrinfo(
            host or None, 0, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE
        )
    except (OSError, UnicodeError) as error:
        raise ValueError(f"cannot find the host {host!r}: {error}") from None
    addresses = [(family, ipaddress.ip_address(place[0])) for family, *_, place in found]
    return sorted(addresses, key=lambda pair: pair[1].version)


def _split(address: str, default_port: int | None) -> tuple[str, str, int]:
    """Into scheme, host and port, as Dask will read it."""
    from distributed.comm.addressing import parse_address, parse_host_port

    scheme, location = parse_address(address)
    try:
        host, port = parse_host_port(location, default_port)
    except ValueError:
        host, port = "", -1
    if not 0 <= port < 2**16:
        raise ValueError(f"{address!r} is not an address like tcp://HOST:8786 or [::1]:8786")
    return scheme, host, port


def _bracketed(host: str) -> str:
    """Dask reads a bare IPv6 address as a host and a port."""
    try:
        return f"[{ipaddress.IPv6Address(host)}]"
    except ValueError:
        return host
