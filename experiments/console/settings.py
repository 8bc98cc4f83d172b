"""Whether the console is served, and where."""

from ipaddress import IPv4Address

from pydantic import Field, field_validator

from hilo.settings import Settings


class ConsoleSettings(Settings):
    enabled: bool = Field(False, description="Serve the web console, as --console does")
    host: IPv4Address = Field(
        IPv4Address("127.0.0.1"),
        description="This computer's address on the lab's network, to let a tablet in",
    )
    port: int = Field(0, ge=0, le=65535, description="0 takes any free port")

    @field_validator("host", mode="before")
    @classmethod
    def _localhost(cls, host: object) -> object:
        return "127.0.0.1" if host == "localhost" else host

    @field_validator("host")
    @classmethod
    def _one_network(cls, host: IPv4Address) -> IPv4Address:
        if host.is_unspecified or host.is_multicast or host.is_global:
            raise ValueError(
                "the console can restart a motor, so it listens on one private address only. "
                "Give this computer's address on the lab's own network, such as 192.168.1.20"
            )
        return host
