"""The experiments of Ramp and Papadopoulos (2018): flights, claims and figures."""
