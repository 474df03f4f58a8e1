"""Stand-ins for lab equipment that speak the real protocols, on 127.0.0.1 only."""
