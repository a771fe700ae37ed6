"""The verification that users can run: samplers against independent references."""
