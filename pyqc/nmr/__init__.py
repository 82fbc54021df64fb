"""NMR shieldings and chemical shifts of closed-shell molecules."""
