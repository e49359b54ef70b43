"""Make the reference's entries say what a reader needs, where autodoc would not."""

import re
import sys


def spell_out_defaults(app, what, name, obj, options, signature, returns):
    """Show a default's value, and not the name of the constant that holds it."""
    module = sys.modules.get(getattr(obj, "__module__", None))
    if signature and module:
        signature = re.sub(
            r"(?<==)[A-Z][A-Z_]+\b(?![.(])",
            lambda constant: repr(getattr(module, constant[0])),
            signature,
        )
    return signature, returns


def skip_tuple_fields(app, what, name, obj, skip, options):
    """Leave out a named tuple's fields, which its own description covers."""
    return (getattr(obj, "__doc__", None) or "").startswith("Alias for field") or None


def setup(app):
    """Register the extension."""
    app.connect("autodoc-process-signature", spell_out_defaults)
    app.connect("autodoc-skip-member", skip_tuple_fields)
