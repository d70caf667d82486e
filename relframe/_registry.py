"""Loads plugins and holds what they offer."""

import functools
import importlib
from collections.abc import Iterable
from typing import Any

import pluggy

from relframe import _hooks
from relframe._entry_points import EntryPoint, entry_points
from relframe._interfaces import Backend, Component, Exporter, Importer, Service

_KINDS: dict[str, type[Component]] = {
    "importers": Importer,
    "backends": Backend,
    "exporters": Exporter,
    "services": Service,
}
_RESERVED = ("auto", "all")


class Registry:
    """The importers, backends, exporters and services of a set of plugins, by name.

    `plugins` are modules or objects with hook implementations. They join the installed
    plugins, unless `installed` is false.
    """

    def __init__(self, plugins: Iterable[object] = (), *, installed: bool = True) -> None:
        self.importers: dict[str, Importer] = {}
        self.backends: dict[str, Backend] = {}
        self.exporters: dict[str, Exporter] = {}
        self.services: dict[str, Service] = {}
        self.failures: dict[str, str] = {}
        """Why each plugin that could not be loaded was left out."""
        self._origins: dict[int, str] = {}
        self._offers: dict[tuple[str, str], list[tuple[str, Component]]] = {}
        self._manager = pluggy.PluginManager("relframe")
        self._manager.add_hookspecs(_hooks)
        for point in entry_points("relframe") if installed else ():
            self._add(point.name, point.distribution, point)
        for plugin in plugins:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            self._add(name, name, plugin)
        self._settle()

    def origin(self, component: Component) -> str:
        """The distribution and version that a component came from."""
        return self._origins[id(component)]

    def _add(self, name: str, origin: str, plugin: object) -> None:
        try:
            plugin = _imported(plugin) if isinstance(plugin, EntryPoint) else plugin
            offered = _offered(plugin, self._manager)
        # A plugin may raise anything, or call sys.exit, and the others must still work.
        except (Exception, SystemExit) as error:
            self.failures[name] = f"{type(error).__name__}: {error}"
            return
        finally:
            # One plugin at a time, so that one which raises cannot hide the others' offers.
            for registered, _ in self._manager.list_name_plugin():
                self._manager.unregister(name=registered)
        for kind, component in offered:
            self._origins[id(component)] = origin
            self._offers.setdefault((kind, component.name), []).append((name, component))

    def _settle(self) -> None:
        clashes: dict[str, list[str]] = {}
        for (kind, name), offers in sorted(self._offers.items()):
            if len(offers) == 1:
                getattr(self, kind)[name] = offers[0][1]
            else:
                # Picking one would let the order of installation decide the answer.
                plugins = " and ".join(sorted(plugin for plugin, _ in offers))
                clashes.setdefault(plugins, []).append(f"the {kind[:-1]} {name!r}")
        for plugins, offered in clashes.items():
            self.failures[plugins] = f"each offers {' and '.join(offered)}, so none is used"


def _imported(point: EntryPoint) -> object:
    module, _, attributes = point.target.partition(":")
    names = [name for name in attributes.strip().split(".") if name]
    return functools.reduce(getattr, names, importlib.import_module(module.strip()))


def _offered(plugin: object, manager: pluggy.PluginManager) -> list[tuple[str, Component]]:
    manager.register(plugin)
    manager.check_pending()
    if not manager.get_hookcallers(plugin):
        raise TypeError("it implements no hook; mark each with @relframe.plugin.hookimpl")
    offered = []
    for kind, base in _KINDS.items():
        replies: list[Iterable[Any]] = getattr(manager.hook, f"relframe_{kind}")()
        for component in (each for reply in replies for each in reply):
            if not isinstance(component, base):
                raise TypeError(f"relframe_{kind} returned {component!r}, not a {base.__name__}")
            if component.name in _RESERVED:
                raise ValueError(f"the name {component.name!r} is reserved")
            if isinstance(component, Backend) and not component.measures:
                raise ValueError(f"the backend {component.name!r} lists no measures")
            offered.append((kind, component))
    return offered


@functools.cache
def installed_plugins() -> Registry:
    """The registry that is used when the caller gives none."""
    return Registry()
