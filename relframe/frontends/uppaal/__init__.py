"""Offers nothing yet."""

from relframe.plugin import Service, hookimpl


@hookimpl
def relframe_services() -> list[Service]:
    return []
