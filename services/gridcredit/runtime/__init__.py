"""What processes share: probes, Faust, embedded servers and the cycle collector."""
