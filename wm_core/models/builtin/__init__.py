"""The built-in engine: one small codec, and drafts for it to reshape."""
