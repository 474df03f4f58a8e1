"""Network addresses, as people type them into settings."""

import re

from pydantic import BaseModel

_HOST = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_WITH_PORT = re.compile(r"([^:]*?)\s*:\s*([0-9]{1,9})")


def host_name(text: str) -> str:
    if not _HOST.fullmatch(text):
        raise ValueError(
            "give a computer's name or IPv4 address, perhaps with a port, such as tracker-pc or 192.168.10.1:801"
        )
    return text


def with_ports_apart(model: type[BaseModel], data: object, **ports: str) -> object:
    """Settings before validation, with `host:port` split. `ports` gives the port's key by the host's."""
    if not isinstance(data, dict):
        return data
    data = dict(data)
    for host, port in ports.items():
        if isinstance(text := data.get(host), str):
            data[host] = text.strip()
            if match := _WITH_PORT.fullmatch(data[host][:300]):
                usual, given = model.model_fields[port].default, int(match[2])
                if data.get(port, usual) not in (usual, given):
                    raise ValueError(
                        f"{host} gives the port {given}, but {port} is {data[port]}; make them agree"
                    )
                data[host], data[port] = match[1], given
    return data
