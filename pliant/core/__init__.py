"""Small shared tools: validation, files, registries and worker processes."""
