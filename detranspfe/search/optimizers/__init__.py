"""The built-in optimisers. A small one is a module, and a large one a package."""
