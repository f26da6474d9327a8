"""``python -m listci_plugins`` is the ``listci`` command."""

from .cli import main

raise SystemExit(main())
