"""The bundled file formats. Each is a plugin, found through its entry point."""
