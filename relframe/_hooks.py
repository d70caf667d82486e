"""The hooks. Each returns objects, and the core chooses among them."""

from collections.abc import Iterable

import pluggy

from relframe._interfaces import Backend, Exporter, Importer, Service

hookspec = pluggy.HookspecMarker("relframe")
hookimpl = pluggy.HookimplMarker("relframe")


@hookspec
def relframe_importers() -> Iterable[Importer]:
    """Return the file formats that the plugin reads."""
    raise NotImplementedError


@hookspec
def relframe_backends() -> Iterable[Backend]:
    """Return the plugin's solvers."""
    raise NotImplementedError


@hookspec
def relframe_exporters() -> Iterable[Exporter]:
    """Return the file formats that the plugin writes."""
    raise NotImplementedError


@hookspec
def relframe_services() -> Iterable[Service]:
    """Return what the plugin offers to other plugins."""
    raise NotImplementedError
