"""Every published method beside its thesis's figures, as summed up in docs/methods.md."""
