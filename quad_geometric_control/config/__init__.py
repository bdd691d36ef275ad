"""Parameters: their one table, and vehicle files."""

from quad_geometric_control.config.table import PARAMETERS, Config
from quad_geometric_control.config.vehicle_file import load_config, parse_override, vehicle_file_text

__all__ = ["PARAMETERS", "Config", "load_config", "parse_override", "vehicle_file_text"]
